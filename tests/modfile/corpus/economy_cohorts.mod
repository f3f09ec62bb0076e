@#define J = 6
var K r w
@#for j in 1:J
  c@{j} s@{j}
@#endfor
;
varexo tax; parameters alpha beta; alpha = 0.33; beta = 0.8;
model;
r = alpha*(K(-1)/4)^(alpha-1) - 0.5;
w = (1-alpha)*(K(-1)/4)^alpha;
@#for j in 1:J
c@{j} + s@{j} = @{(real) (j <= 4)}*(1-tax)*w + @{(real) (j > 4)}*2*tax*w
  @#if j > 1
  + (1+r)*s@{j-1}(-1)
  @#endif
;
  @#if j < J
c@{j+1}(+1) = beta*(1+r(+1))*c@{j};
  @#endif
@#endfor
s@{J} = 0;
K = 0
@#for j in 1:J
  + s@{j}
@#endfor
;
end;
initval; K = 1; r = 0.3; w = 0.4; tax = 0.2;
@#for j in 1:J
c@{j} = 0.3; s@{j} = 0.2;
@#endfor
end;
steady;
endval; tax = 0.05; end;
steady;
simul(periods=15);
