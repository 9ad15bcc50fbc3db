// A plane bell crank with a window, in mm. The pivot's bore is held, and the far bore is loaded.
SetFactory("OpenCASCADE");
Rectangle(1) = {-20, -20, 0, 120, 40, 15};
Rectangle(2) = {60, -20, 0, 40, 100, 15};
BooleanUnion(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
Disk(4) = {0, 0, 0, 9};
Disk(5) = {80, 60, 0, 7};
Disk(6) = {50, 0, 0, 16, 7};
BooleanDifference(7) = { Surface{3}; Delete; }{ Surface{4:6}; Delete; };
held[] = Curve In BoundingBox{-10, -10, -1, 10, 10, 1};
loaded[] = Curve In BoundingBox{72, 52, -1, 88, 68, 1};
free[] = Curve{:};
free[] -= {held[], loaded[]};
Physical Surface("body") = {7};
Physical Curve("held") = held[];
Physical Curve("loaded") = loaded[];
Physical Curve("free") = free[];
Mesh.MeshSizeMax = 2.5;
