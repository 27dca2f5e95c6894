\* plant *\
Maximize
OBJ: gen + 2 2nd + 3 bin + 4 end + 5 st + 6 Semi
Subject To
_C1: bounds + 2nd + bin + end + gen + st + Semi <= 7.5
Bounds
 0 <= bin <= 3
 0 <= st
Generals
bin
st
Binaries
Semi
bounds
end
gen
End
