y_@{country} = 0.5*y_@{country}(-1) + e_@{country}
@#for (home, partner) in [country]*countries when home != partner
  + @{openness}*y_@{partner}(+1)
@#endfor
;
