// Half of a bent round bar, cut in z = 0, in mm. One end is clamped and the other is loaded.
SetFactory("OpenCASCADE");
Torus(1) = {0, 0, 0, 60, 12, Pi / 2};
Box(2) = {-10, -10, 0, 100, 100, 20};
BooleanIntersection(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
held[] = Surface In BoundingBox{0, -0.1, -20, 100, 0.1, 20};
loaded[] = Surface In BoundingBox{-0.1, 0, -20, 0.1, 100, 20};
middle[] = Surface In BoundingBox{-10, -10, -0.1, 100, 100, 0.1};
free[] = Surface{:};
free[] -= {held[], loaded[], middle[]};
Physical Volume("body") = {3};
Physical Surface("held") = held[];
Physical Surface("loaded") = loaded[];
Physical Surface("middle") = middle[];
Physical Surface("free") = free[];
Mesh.MeshSizeMax = 4.5;
