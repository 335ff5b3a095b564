// Two cells under a circular arch, periodic in x. Gmsh 4.15 wrote the meshes beside this file, each by a command like
//   gmsh arch.geo -3 -setnumber solid 1 -order 2 -format msh22 -bin -save_parametric -o hex27_v2_binary_parametric.msh
// with -setnumber Mesh.SecondOrderIncomplete 1 for quad8 and hex20.
DefineConstant[solid = 0];
Point(1) = {0, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {2, 1, 0}; Point(4) = {0, 1, 0}; Point(5) = {1, 0, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Circle(3) = {3, 5, 4}; Line(4) = {1, 4};
Curve Loop(1) = {1, 2, 3, -4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 3; Transfinite Curve{2, 4} = 2; Transfinite Surface{1}; Recombine Surface{1};
If (solid)
  e[] = Extrude {0, 0, 3} {Surface{1}; Layers{1}; Recombine;};
  Periodic Surface{e[3]} = {e[5]} Translate {2, 0, 0};
  Physical Surface("walls") = {e[2], e[4]}; Physical Surface("arch") = {e[4]}; Physical Surface("ends") = {e[3], e[5]};
  Physical Volume("air") = {e[1]}; Physical Volume("all") = {e[1]};
Else
  Periodic Curve{2} = {4} Translate {2, 0, 0};
  Physical Curve("walls") = {1, 3}; Physical Curve("arch") = {3}; Physical Curve("ends") = {2, 4};
  Physical Surface("air") = {1}; Physical Surface("all") = {1};
EndIf
