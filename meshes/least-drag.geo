// A quarter of the section of the fluid around a unit sphere. x is the radius, and y the axis.
far = 200;
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0, 0.06};
Point(3) = {far, 0, 0, far / 4};
Point(4) = {0, far, 0, far / 4};
Point(5) = {0, 1, 0, 0.025};
Line(1) = {2, 3};
Circle(2) = {3, 1, 4};
Line(3) = {4, 5};
Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Physical Surface("fluid") = {1};
Physical Curve("equator") = {1};
Physical Curve("far") = {2};
Physical Curve("axis") = {3};
Physical Curve("body") = {4};
