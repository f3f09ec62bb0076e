@#includepath "parts"
@#define countries = ["north", "south", "east"]
@#define weight = [0.5, 0.3, 0.2]
@#ifndef openness
  @#define openness = 0.15
@#endif
@#define file = "country" + ".inc"
@#for country in countries
var y_@{country}; varexo e_@{country};
@#endfor
var world;
model;
@#for country in countries
  @#include file
@#endfor
world =
@#for j in 1:length(countries)
  + @{weight[j]}*y_@{countries[j]}
@#endfor
;
end;
shocks;
@#for (country, t) in [("north", 1), ("east", 3)]
var e_@{country}; periods @{t}:@{t + 1}; values @{t/10};
@#endfor
end;
simul(periods=8);
