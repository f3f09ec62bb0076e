@#define n = -2
@#define half = 7/2
@#define odd = 1:2:6
@#define squares = [i^2 for i in 1:3 when i > 1]
@#define twice(u) = 2*u
@#define zero = 0
var y@{6/2}; varexo e; parameters p1 p2 p3 p4;
p1 = @{n}^2;
p2 = @{half} + @{odd[3]} + @{length(3:1)} + @{length(1:2+1)} + @{1e15}/1e15 + @{1/3};
p3 = @{sum(squares)} + @{twice(mod(7, 4))} + @{length(odd + squares - [3, 9])};
@#ifdef zero
@#if zero
p4 = 1;
@#elseif 3 in odd && !defined(missing)
p4 = @{(real) "2.5" + max(floor(2.7), round(-0.5))};
@#else
p4 = 3;
@#endif
@#endif
@#for j in odd
// pass @{j}
@#endfor
model; y3 = e + 0*y3(-1); end;
shocks; var e; periods 1 2 3 4 @{j}; values (p1) (p2) (p3) (p4) @{length([1,2]^2 | [(1,1), (5,5)])}; end;
simul(periods=5);
