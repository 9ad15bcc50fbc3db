#include <katachi/base/text.h>
#include <katachi/frame/model.h>

namespace katachi::frame {

void declare_model(Schema& schema) {
  using Kind = Key::Kind;
  schema.declare({"Frame",
                  Subsection::Kind::single,
                  "Beams, truss bars and springs, from CSV tables whose columns are found by name. "
                  "Coordinates, masses and loads may be formulas in the constants and the variables.",
                  {{"Nodes", Kind::path, "",
                    "A table with the columns `id` and `x`, and optionally `y`, `z`, `fix` (any of `x y z rx "
                    "ry rz`, or `all`), `mass`, and `mass x` to `mass rz` (more mass in one direction, or "
                    "rotary inertia). The coordinates given set the dimension."},
                   {"Members", Kind::path, "",
                    "A table with the columns `id`, `from`, `to` and `section`, and optionally `roll` "
                    "(degrees about the member's axis), `release` (any of `mx1 my1 mz1 mx2 my2 mz2`), and "
                    "the permanent loads `qx`, `qy`, `qz` (per length of the member, in global axes), "
                    "`temperature`, `gradient y` and `gradient z`."},
                   {"Loads", Kind::path, "",
                    "A table whose rows add up, optionally by `case`. A row for a `node` has `fx` to `mz`, "
                    "or a support's settlement `ux` to `rz`. A row for a `member` has `qx`, `qy`, `qz`, "
                    "perhaps `from`, `to` and the values there, `qx2`, `qy2`, `qz2`; or `at` with `fx` to "
                    "`mz`; or `temperature`, `gradient y`, `gradient z`. `axes` may be `local`."},
                   {"Gravity", Kind::point, "",
                    "The acceleration of gravity, such as `0, 0, -9.80665`. It gives members and nodal "
                    "masses a permanent load."},
                   {"Permanent case", Kind::text, "",
                    "The case that holds self-weight and the loads in the table of members, so that "
                    "combinations can factor them. Without it they act once in every case and combination."},
                   {"Second order", Kind::boolean, "false",
                    "Lets axial forces act on the deflected frame and its deflected members (P-delta)."}}});
  schema.declare({"Combination",
                  Subsection::Kind::named,
                  "Load cases that act together, solved as one more case.",
                  {{"Factors", Kind::text, "",
                    "A sum such as `1.2*dead + 1.6*live`. A case whose name is a number or has blanks goes "
                    "in double quotes."}}});
  schema.declare({"Lattice shell",
                  Subsection::Kind::single,
                  "In place of Nodes and Members: a square grid lifted onto a sphere and pinned at its four "
                  "corners. Its members have the section `shell`.",
                  {{"Divisions", Kind::integer, "", "The number of members along a side, at most 500."},
                   {"Span", Kind::number, "", "The side of the square plan."},
                   {"Rise", Kind::number, "", "The height of the apex above the corners."}}});
  schema.declare(
      {"Section",
       Subsection::Kind::named,
       "The properties of the members that name this section. They may depend on the variables.",
       {{"Type",
         Kind::choice,
         "",
         "A beam is rigidly joined and bends, a truss bar is pinned, and a spring has only a stiffness.",
         {"beam", "truss", "spring"}},
        {"Young modulus", Kind::number, "", "For beams and truss bars."},
        {"Poisson ratio", Kind::number, "",
         "Gives the shear modulus, for beams in 3D and those with a shear area."},
        {"Density", Kind::number, "0", "Mass per volume."},
        {"Area", Kind::number, "", "For beams and truss bars."},
        {"Inertia y", Kind::number, "",
         "The second moment of area about the local y axis, which is horizontal: it resists vertical loads. "
         "For beams in 3D."},
        {"Inertia z", Kind::number, "",
         "The second moment of area about the local z axis. For beams; in 2D it is the only one."},
        {"Torsion constant", Kind::number, "", "Saint-Venant's J. For beams in 3D."},
        {"Shear area y", Kind::number, "",
         "Makes a beam deform in shear along local y, which goes with Inertia z."},
        {"Shear area z", Kind::number, "",
         "The same along local z, which goes with Inertia y. For beams in 3D."},
        {"Thermal expansion", Kind::number, "0", "The strain for each degree of a member's `temperature`."},
        {"Section modulus", Kind::number, "",
         "Bending moment over the greatest bending stress, about both axes. A beam without one has no "
         "stress."},
        {"Section modulus y", Kind::number, "", "Replaces Section modulus about the local y axis."},
        {"Section modulus z", Kind::number, "", "Replaces Section modulus about the local z axis."},
        {"Stiffness", Kind::number, "", "A spring's force per elongation, or moment per radian."},
        {"Direction",
         Kind::choice,
         "",
         "A spring acts along its member, or on the difference of one global component between its nodes, "
         "which may then coincide.",
         {"along", "x", "y", "z", "rx", "ry", "rz"}}}});
  schema.declare(
      {"Dynamics",
       Subsection::Kind::single,
       "Transient response by Newmark's average acceleration method, starting from equilibrium under the "
       "loads that are constant.",
       {{"Ground motion", Kind::path, "",
         "An acceleration record that moves all supports together: columns of numbers, or a PEER, K-NET, JMA "
         "or ESM file."},
        {"Component", Kind::text, "",
         "Of a record that has several: its name, such as `NS`, or its number from 1."},
        {"Record step", Kind::number, "", "The seconds between the values of a record that has no times."},
        {"Direction", Kind::choice, "", "The axis along which the ground moves.", {"x", "y", "z"}},
        {"Unit", Kind::text, "",
         "For a record that names none: one of " + join(acceleration_units(), ", ") + "."},
        {"Scale", Kind::number, "1",
         "Multiplies the record after its conversion to m/s^2. A model in millimetres needs 1000."},
        {"Time step", Kind::number, "",
         "By default one that keeps the peaks of the modes that matter within about 0.5%."},
        {"End time", Kind::number, "",
         "By default the end of the record, after which the ground is at rest."},
        {"Mass damping", Kind::number, "0", "The a of Rayleigh's damping matrix C = a M + b K."},
        {"Stiffness damping", Kind::number, "0", "The b of C = a M + b K."},
        {"Load factor", Kind::field, "",
         "An expression in `t` and the variables that multiplies the loads on nodes and members, but not "
         "self-weight, temperature or settlement. Without it they are constant."},
        {"Initial conditions", Kind::path, "",
         "A table with the column `node` and any of `ux`, `uy`, `uz`, `rx`, `ry`, `rz` (displacements from "
         "the equilibrium) and `vx`, `vy`, `vz`, `wx`, `wy`, `wz` (velocities). Components without mass "
         "follow the others."}}});
}

} // namespace katachi::frame
