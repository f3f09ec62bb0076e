var y; varexo e;
model; y = 0.5*y(-1) + 0.2*y(+1) + e; end;
sample = [1.0 1.3 ... a continued line
          1.2 0.4];
[top, where] = max(sample);
[low, place] = min([sample; 2*fliplr(sample)]);
[found, row] = ismember('y', M_.endo_names);
[count, ~] = size(sample');
[first, second] = deal(0.5, 1.5);
[ranked, ranks] = sort(sample, 'descend');
moments = [median(sample) std(sample) var(sample)];
decay = arrayfun(@(t) exp(-t), 1:3) + polyval([0.1 0 1], 0:2);
path = [top where low place found row count first second ranked ranks moments decay];
path = circshift(path', 2);
unused = trapz(path);
shocks; var e; periods 1:29; values (path); end;
simul(periods=30);
