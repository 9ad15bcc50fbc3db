// A plate, in metres. The cells are finest where the hot edge meets the cooled one.
Point(1) = {0, 0, 0, 0.04};
Point(2) = {0.6, 0, 0, 0.003};
Point(3) = {0.6, 1, 0, 0.04};
Point(4) = {0, 1, 0, 0.04};
For k In {1:4}
  Line(k) = {k, k % 4 + 1};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Physical Surface("plate") = {1};
Physical Curve("hot") = {1};
Physical Curve("cooled") = {2, 3};
