// The section of a sphere, a taper and a cylinder, in metres. The cells are finest at A = (1, 0).
r = Sqrt(0.5);
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0, 0.01};
Point(3) = {1.4, 0, 0, 0.06};
Point(4) = {Sqrt(1.4^2 - 0.7^2), 0.7, 0, 0.06};
Point(5) = {1, 1.39, 0, 0.06};
Point(6) = {1, 1.79, 0, 0.06};
Point(7) = {r, 1.79, 0, 0.06};
Point(8) = {r, r, 0, 0.03};
Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
For k In {3:6}
  Line(k) = {k + 1, k + 2};
EndFor
Circle(7) = {8, 1, 2};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};
Physical Surface("solid") = {1};
Physical Curve("ends") = {1, 5};
