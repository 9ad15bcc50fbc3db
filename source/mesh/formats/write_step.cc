#include "write_step.h"

#include <katachi/base/text.h>

#include "../serial/smooth_outline.h"

namespace katachi::meshing {

namespace {

/// STEP wants a decimal point in every real number.
std::string real(double value) {
  const std::string text = to_text(value);
  const std::size_t exponent = std::min(text.find('e'), text.size());
  return text.substr(0, exponent) + (text.find('.') == std::string::npos ? "." : "") +
         (exponent < text.size() ? "E" + text.substr(exponent + 1) : "");
}

std::string list_of(const std::vector<std::string>& items) {
  return "(" + join(items, ",\n  ") + ")";
}

/// Each function returns the name of the entity that it adds.
class StepWriter {
public:
  std::string write(const std::vector<Region>& regions) {
    const std::string origin = point({}), z = add("DIRECTION('',(0.,0.,1.))"),
                      x = add("DIRECTION('',(1.,0.,0.))");
    const std::string plane =
        add("PLANE(''," + add("AXIS2_PLACEMENT_3D(''," + origin + "," + z + "," + x + ")") + ")");
    std::vector<std::string> shells;
    for (const Region& region : regions) {
      std::vector<std::string> bounds;
      for (const Loop& own : region)
        bounds.push_back(add(std::string(bounds.empty() ? "FACE_OUTER_BOUND" : "FACE_BOUND") + "(''," +
                             loop(own) + ",.T.)"));
      shells.push_back(
          add("OPEN_SHELL('',(" + add("ADVANCED_FACE(''," + list_of(bounds) + "," + plane + ",.T.)") + "))"));
    }
    const std::string model = add("SHELL_BASED_SURFACE_MODEL(''," + list_of(shells) + ")");
    product(add("MANIFOLD_SURFACE_SHAPE_REPRESENTATION('',(" + model + ")," + units() + ")"));
    return "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION(('An outline written by Katachi'),'2;1');\n"
           "FILE_NAME('shape','',(''),(''),'','Katachi','');\nFILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\nENDSEC;"
           "\nDATA;\n" +
           data + "ENDSEC;\nEND-ISO-10303-21;\n";
  }

private:
  std::string add(const std::string& entity) {
    std::string name = "#" + std::to_string(++count);
    data += name + "=" + entity + ";\n";
    return name;
  }

  std::string point(const Point& x) {
    return add("CARTESIAN_POINT('',(" + real(x[0]) + "," + real(x[1]) + ",0.))");
  }

  std::string curve(const Spline& spline) {
    std::vector<std::string> controls, knots, multiplicities(spline.knots.size(), "2");
    for (const Point& control : spline.controls)
      controls.push_back(point(control));
    if (controls.size() == 2) {
      const Point &a = spline.controls[0], &b = spline.controls[1];
      const double length = spline.knots[1];
      const std::string direction =
          add("DIRECTION('',(" + real((b[0] - a[0]) / length) + "," + real((b[1] - a[1]) / length) + ",0.))");
      return add("LINE(''," + controls[0] + "," + add("VECTOR(''," + direction + ",1.)") + ")");
    }
    for (const double knot : spline.knots)
      knots.push_back(real(knot));
    multiplicities.front() = multiplicities.back() = "4";
    return add("B_SPLINE_CURVE_WITH_KNOTS('',3," + list_of(controls) + ",.UNSPECIFIED.," +
               (spline.controls.front() == spline.controls.back() ? ".T." : ".F.") + ",.F.," +
               list_of(multiplicities) + "," + list_of(knots) + ",.UNSPECIFIED.)");
  }

  std::string loop(const Loop& splines) {
    std::vector<std::string> vertices, edges;
    for (const Spline& spline : splines)
      vertices.push_back(add("VERTEX_POINT(''," + point(spline.controls[0]) + ")"));
    for (std::size_t i = 0; i < splines.size(); ++i) {
      const std::string edge = add("EDGE_CURVE(''," + vertices[i] + "," +
                                   vertices[(i + 1) % vertices.size()] + "," + curve(splines[i]) + ",.T.)");
      edges.push_back(add("ORIENTED_EDGE('',*,*," + edge + ",.T.)"));
    }
    return add("EDGE_LOOP(''," + list_of(edges) + ")");
  }

  std::string units() {
    const std::string length = add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))"),
                      angle = add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))"),
                      solid_angle = add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())"),
                      tolerance = add("UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE(1.E-7)," + length +
                                      ",'distance_accuracy_value','')");
    return add("(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT((" + tolerance +
               "))GLOBAL_UNIT_ASSIGNED_CONTEXT((" + length + "," + angle + "," + solid_angle +
               "))REPRESENTATION_CONTEXT('',''))");
  }

  void product(const std::string& shape) {
    const std::string application = add("APPLICATION_CONTEXT('automotive design')");
    add("APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000," + application +
        ")");
    const std::string part = add("PRODUCT('shape','shape','',(" +
                                 add("PRODUCT_CONTEXT(''," + application + ",'mechanical')") + "))"),
                      version = add("PRODUCT_DEFINITION_FORMATION('',''," + part + ")"),
                      context =
                          add("PRODUCT_DEFINITION_CONTEXT('part definition'," + application + ",'design')"),
                      definition = add("PRODUCT_DEFINITION('design',''," + version + "," + context + ")");
    add("SHAPE_DEFINITION_REPRESENTATION(" + add("PRODUCT_DEFINITION_SHAPE('',''," + definition + ")") + "," +
        shape + ")");
  }

  std::string data;
  int count = 0;
};

} // namespace

std::string to_step(const Mesh& mesh) {
  return StepWriter().write(smooth_outline(mesh));
}

} // namespace katachi::meshing
