// Windows line ends
// and Latin-1: été
var k;
parameters s;
s = 0.2; % épargne
model;
k = s*sqrt(k(-1));
end;
initval; k = 1; end;
simul(periods=4);
