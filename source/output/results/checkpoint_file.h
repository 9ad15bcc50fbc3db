#pragma once

#include <katachi/output/checkpoint.h>

#include <filesystem>
#include <string>

namespace katachi {

/// Collective. Passes to the root's sink the magic line, the format's version, the model's fingerprint, the
/// blocks, the shared sequences, and a CRC-32 of all that.
void write_checkpoint(const Checkpoint& checkpoint, const std::string& fingerprint,
                      const parallel::Sink& append);
/// Collective. Throws InputError if the file is damaged or of another version.
Checkpoint read_checkpoint(const std::filesystem::path& file, std::string& fingerprint);

} // namespace katachi
