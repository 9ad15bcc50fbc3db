#pragma once

/// The vocabulary of Abaqus input files: keywords, their parameters, and the types of elements.

#include "../serial/raw_mesh.h"
#include "abaqus_deck.h"

namespace katachi::meshing {

/// Lists for is_one_of.
inline const std::string link_keywords =
    "equation mpc rigidbody coupling kinematiccoupling distributingcoupling contact contactpair "
    "embeddedelement shelltosolidcoupling fastener pre-tensionsection";
inline const std::string section_keywords =
    "solidsection shellsection shellgeneralsection membranesection beamsection beamgeneralsection";
inline const std::string node_load_keywords = "boundary cload cflux";
inline const std::string element_load_keywords = "dload dflux film radiate dsload dsflux sfilm sradiate";

/// `words` are separated by single spaces.
bool is_one_of(const std::string& word, const std::string& words);
bool is_number(const std::string& field);

/// A keyword or a parameter may be cut short, as far as that leaves no doubt; these throw InputError where it
/// does. They take lower case without spaces, and leave a word that does not concern the mesh as it is.
std::string full_keyword(const std::string& word, const DeckLine& line);
std::string full_parameter(const std::string& keyword, const std::string& word, const DeckLine& line);

/// These take a type in any letter case.
std::optional<Kind> abaqus_kind(const std::string& type);
/// Springs, dampers, gaps and the like, which fill no space.
bool is_connector(const std::string& type);
bool is_shell(const std::string& type);
/// Whether meshers give this type to the faces and edges of a body.
bool only_marks_faces(const std::string& type);

} // namespace katachi::meshing
