// Half of a crane hook with a round section of 24 mm, cut in its plane z = 0. The sling bears on "seat".
SetFactory("OpenCASCADE");
bend = 32;
bar = 12;
neck = bend * Sqrt(3);
// The bowl runs from the upper left round the bottom to the tip, and the neck bends back onto the load's line.
Torus(1) = {0, 0, 0, bend, bar, 4 * Pi / 3};
Rotate {{0, 0, 1}, {0, 0, 0}, 2 * Pi / 3} { Volume{1}; }
Torus(2) = {0, 0, 0, bend, bar, Pi / 3};
Rotate {{0, 0, 1}, {0, 0, 0}, -Pi / 3} { Volume{2}; }
Translate {-bend, neck, 0} { Volume{2}; }
Cylinder(3) = {0, neck, 0, 0, 20, 0, bar};
BooleanUnion(4) = { Volume{1}; Delete; }{ Volume{2, 3}; Delete; };
Box(5) = {-100, -100, 0, 200, 300, 50};
BooleanIntersection(6) = { Volume{4}; Delete; }{ Volume{5}; Delete; };
// A block cuts the seat out of the bowl's inner face.
Box(7) = {-9, -29, -1, 18, 15, 9};
BooleanIntersection(8) = { Volume{6}; }{ Volume{7}; Delete; };
BooleanFragments{ Volume{6, 8}; Delete; }{}

outside[] = Abs(CombinedBoundary{ Volume{:}; });
middle[] = Surface In BoundingBox{-100, -100, -0.01, 100, 200, 0.01};
shank[] = Surface In BoundingBox{-20, neck + 19.99, -1, 20, 200, 20};
seat[] = Abs(Boundary{ Volume{8}; });
inside[] = seat[];
inside[] -= outside[];
seat[] -= {inside[], middle[]};
skin[] = outside[];
skin[] -= {middle[], shank[], seat[]};
Physical Volume("steel") = Volume{:};
Physical Surface("middle") = middle[];
Physical Surface("shank") = shank[];
Physical Surface("seat") = seat[];
Physical Surface("skin") = skin[];
