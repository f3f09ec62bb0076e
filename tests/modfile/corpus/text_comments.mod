// --+ options: -DN=3 +--
var y; varexo e; parameters rho level; /* not /* nested */ rho = 0.2;
%{
rho = 0.6;
%}
/*
@#define inside = 2
*/
// @#define N = 100
   @#  define total = N + \\
       inside
level = @{total}; // é, β and ✓ are fine in a comment
label = 'a // b'; half = 0.5; % native to here
model; // comment
y = rho*y(-1) % comment; with a semicolon
  + level*e /* and
  another */ ;
end;
shocks; var e; periods 1; values (half); end;
simul(periods=4);
