// A channel around a round obstacle.
SetFactory("OpenCASCADE");
Rectangle(1) = {-3, -2, 0, 9, 4};
Disk(2) = {0, 0, 0, 0.5};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
e = 1e-4;
obstacle[] = Curve In BoundingBox{-1, -1, -e, 1, 1, e};
Physical Surface("fluid", 1) = {3};
Physical Curve("inlet", 1) = Curve In BoundingBox{-4, -3, -e, e - 3, 3, e};
Physical Curve("walls", 2) = {Curve In BoundingBox{-4, -3, -e, 7, e - 2, e}, Curve In BoundingBox{-4, 2 - e, -e, 7, 3, e}};
Physical Curve("outlet", 3) = Curve In BoundingBox{6 - e, -3, -e, 7, 3, e};
Physical Curve("obstacle", 4) = obstacle[];
MeshSize{PointsOf{Surface{3};}} = 0.2;
MeshSize{PointsOf{Curve{obstacle[]};}} = 0.015;
