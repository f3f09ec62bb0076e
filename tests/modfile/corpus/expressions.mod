/* Precedence, numbers, functions, and names that look like MATLAB's. */
VAR i, e pi beta gamma inv I; var i;
VarExo x;
PARAMETERS a b c;
a = 2; b = -a^2; c = a^-a*3 + tanh(1) + (a < 1 + 2) + (1 == 2 < 3);
Model;
i = -x^2 + x^-a*c + x^-a^0.5 + b - -x;
e = .5*x + 2.*i + a*1d2 + 1E-1*x(-1);
pi = EXP(x) + Log(x) + ln(x) + log10(x) + sqrt(x) + cbrt(-x) + erf(x);
beta = sin(x) + cos(x) + tan(x/4) + asin(x/4) + acos(x/4) + atan(x);
gamma = normcdf(x) + normcdf(x, 1, a) + normpdf(x) + normpdf(x, 1, a);
inv = (x > 1 + 0.2) + (x <= 1)*2 + (x == 2)*4 + x/a/a - a - x;
I = 0.5*I(+1) + i;
End;
InitVal; x = 1; END;
Shocks; Var x; Periods 1 2 3; Values 0.5 2 3; End;
Simul(Periods=4);
