// A quarter of a thick elliptic plate with an elliptic hole, in mm. The cells are finest at D = (2000, 0, 300).
Point(1) = {0, 0, -300};
Point(2) = {2000, 0, -300};
Point(3) = {3250, 0, -300};
Point(4) = {0, 2750, -300};
Point(5) = {0, 1000, -300};
Line(1) = {2, 3};
Ellipse(2) = {3, 1, 3, 4};
Line(3) = {5, 4};
Ellipse(4) = {2, 1, 2, 5};
Curve Loop(1) = {1, 2, -3, -4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 11 Using Progression 1.4;
Transfinite Curve{2} = 15 Using Progression 1.1;
Transfinite Curve{4} = 15 Using Progression 1.22;
Transfinite Surface{1};
Recombine Surface{1};
lower[] = Extrude {0, 0, 300} { Surface{1}; Layers{2}; Recombine; };
upper[] = Extrude {0, 0, 300} { Surface{lower[0]}; Layers{{1, 1, 1, 1}, {0.45, 0.75, 0.92, 1}}; Recombine; };
middle[] = Boundary{ Surface{lower[0]}; };

Physical Volume("plate") = {lower[1], upper[1]};
Physical Surface("upper") = {upper[0]};
Physical Surface("DC") = {lower[2], upper[2]};
Physical Surface("BC") = {lower[3], upper[3]};
Physical Surface("AB") = {lower[4], upper[4]};
Physical Curve("midline") = {Abs(middle[1])};
