#include <katachi/base/log.h>
#include <katachi/base/text.h>
#include <katachi/input/ground_motion.h>
#include <katachi/input/table.h>
#include <katachi/input/text_file.h>

#include "refusal.h"
#include "support/program.h"

#include <sys/stat.h>

namespace katachi::testing {
namespace {

using namespace std::string_literals;
using Names = std::vector<std::string>;

template <typename Unit>
std::string bytes_of(const std::basic_string<Unit>& text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text)
    for (std::size_t i = 0; i < sizeof unit; ++i)
      bytes += static_cast<char>(unit >> 8 * (big_endian ? sizeof unit - 1 - i : i));
  return bytes;
}

std::string decoded(const std::string& bytes) {
  return decode_text(bytes, "a.txt");
}

std::string notices_about(const std::string& file) {
  std::string found;
  for (const std::string& notice : log::notices())
    if (notice.find(file) != std::string::npos)
      found += notice + "\n";
  return found;
}

TEST(TextFile, ReadsUnicodeWithOrWithoutAMark) {
  const std::string expected = "id,梁\n1,𠮷 é\n";
  EXPECT_EQ(decoded(expected), expected);
  EXPECT_EQ(decoded("\xEF\xBB\xBF" + expected), expected);
  for (const bool big_endian : {false, true})
    for (const std::size_t start : {0, 1}) {
      EXPECT_EQ(decoded(bytes_of(u"\uFEFFid,梁\r\n1,𠮷 é\r\n"s.substr(start), big_endian)), expected);
      EXPECT_EQ(decoded(bytes_of(U"\uFEFFid,梁\r\n1,𠮷 é\r\n"s.substr(start), big_endian)), expected);
    }
  EXPECT_EQ(decoded(""), "");
  EXPECT_EQ(decoded("\xFF\xFE"), "");
}

TEST(TextFile, TellsShiftJisFromWindows1252) {
  EXPECT_EQ(decoded("1,\x97\xC0\n"), "1,梁\n");
  EXPECT_EQ(decoded("\x93\x79\x91\x77"), "土層");
  EXPECT_EQ(decoded("\x95\x5C\x96\xCA\\"), "表面\\");
  EXPECT_EQ(decoded("\xCA\xD8\xB1"), "ﾊﾘｱ");
  EXPECT_EQ(decoded("b\xE9ton"), "béton");
  EXPECT_EQ(decoded("Gr\xF6\xDF\x65, N/mm\xB2, 5 \x80"), "Größe, N/mm², 5 €");
  EXPECT_EQ(decoded("Young\x92s"), "Young’s");
  EXPECT_EQ(decoded("1,\x96\x35"), "1,–5");
}

TEST(TextFile, SaysWhenItGuesses) {
  decode_text("\x97\xC0", "japanese.txt");
  decode_text("b\xE9ton", "western.txt");
  decode_text("béton", "unicode.txt");
  EXPECT_TRUE(mentions(notices_about("japanese.txt"), {"Shift-JIS"}));
  EXPECT_TRUE(mentions(notices_about("western.txt"), {"Windows-1252"}));
  EXPECT_EQ(notices_about("unicode.txt"), "");
}

TEST(TextFile, UnifiesLineEnds) {
  EXPECT_EQ(decoded("a\r\nb\rc\n\r\nd\r\r\ne\r\rf\x1A"), "a\nb\nc\n\nd\ne\n\nf");
}

TEST(TextFile, RefusesWhatIsNotText) {
  const std::pair<std::string, Names> cases[] = {
      {"PK\3\4rest", {"a.txt", "workbook", "CSV"}},
      {"first line\nsecond \0 line"s, {"a.txt:2:", "control character"}},
      {"梁柱\r\n床\r\n\xE6\xA2", {"a.txt:3:", "UTF-8"}},
      {"\xEF\xBB\xBFone\nb\xE9ton", {"a.txt:2:", "UTF-8"}},
      {bytes_of(u"\uFEFFa\nb"s, false) + "c", {"a.txt:2:", "UTF-16"}}};
  for (const auto& bad : cases)
    EXPECT_TRUE(mentions(refusal([&] { decoded(bad.first); }), bad.second));
}

TEST(TextFile, RefusesWhatIsNotAFileOrTooLarge) {
  const Scratch scratch;
  ASSERT_EQ(mkfifo((scratch / "pipe").c_str(), 0600), 0);
  std::filesystem::create_directory(scratch / "inner");
  std::filesystem::resize_file(scratch.write("large", ""), (1 << 20) + 1);
  const Names cases[] = {
      {"pipe", "a pipe"}, {"inner", "a folder"}, {"absent", "no such file"}, {"large", "limit is 1 MiB"}};
  for (const Names& bad : cases)
    EXPECT_TRUE(mentions(refusal([&] { read_text_file(scratch / bad[0], 1); }), bad));
}

TEST(TextFile, MakesCharactersPlain) {
  EXPECT_EQ(plain_characters("−１．５\u00A0＊\u3000梁\u200B"), "-1.5 * 梁");
  EXPECT_EQ(with_plain_spaces("梁\u3000１\u00A0a"), "梁\u3000１ a");
  EXPECT_EQ(trim_spaces("\u3000 梁\u3000１\u00A0\t"), "梁\u3000１");
  EXPECT_EQ(excerpt(std::string(119, 'a') + "梁"), "'" + std::string(119, 'a') + "...'");
}

class Tables : public ::testing::Test {
protected:
  Table read(const std::string& text) const { return {scratch.write("t.csv", text), columns}; }

  /// Every cell, as "id|x|deviation" for each row.
  std::string content(const std::string& text) const {
    const Table table = read(text);
    Names rows;
    for (std::size_t row = 0; row < table.rows(); ++row)
      rows.push_back(table.text(row, "id") + "|" + to_text(table.number(row, "x")) + "|" +
                     to_text(table.number(row, "standard deviation", -1)));
    table.throw_if_errors();
    return join(rows, " ");
  }

  std::string errors(const std::string& text) const {
    return refusal([&] { content(text); });
  }

  Scratch scratch;
  Table::Columns columns = {{"id", "x"}, {"standard deviation"}};
};

TEST_F(Tables, GiveTheSameHoweverTheyAreSaved) {
  const std::string forms[] = {
      "id,x,standard deviation\na,1.125,0.5\nb,-2,\n",
      "id,x,Remarks,standard deviation\na,1.125,checked,0.5\nb,-2,,\n",
      "id,x,standard deviation\r\na,1.125,0.5\r\nb,-2",
      "x,Standard_Deviation,ID\n1.125,.5,a\n−２,,b\n",
      " Id , X ,StandardDeviation\n a\u3000, +1.125 ,\u00A05E-1\nb,-2.,\n",
      "id;x;standard deviation\na;1,125;0,5\nb;-2;\n",
      "id;x;standard deviation\na;1.125;0.5\nb;-2;\n",
      "id\tx\tstandard deviation\na\t1.125\t0.5\nb\t-2\t\n",
      "id\tx\tstandard deviation\na\t1,125\t0,5\nb\t-2,00\t\n",
      "sep=:\nid:x:standard deviation\na:1.125:0.5\nb:-2:\n",
      "\"id\",\"x\",\"standard\ndeviation\"\n\"a\", \"1,1250\" ,\"0,5\"\n\"b\",\"-2\",\"\"\n",
      "Pipes of 5\", by x; draft,,\n\"unclosed\nYear,2024\n,,\nid,x,standard deviation\na,1.125,0.5\nb,-2,\n",
      "# id,x\n\nid,x,standard deviation\n\na,1.125,0.5\n # it's \"so\n,,\n \nb,-2,\n,,\n",
      "# id,x,standard deviation\na,1.125,0.5\nb,-2,\n",
      ",id,x,,standard deviation,,\n,a,1.125,,0.5,,\n,b,-2,,,,,,\n",
      "id,x,standard deviation\na,1.125,0.5\n\xEF\xBB\xBFid,x,standard deviation\nb,-2,\n",
      bytes_of(u"\uFEFFid\tx\tstandard deviation\r\na\t1.125\t0.5\r\nb\t-2\t\r\n"s, false)};
  for (const std::string& form : forms)
    EXPECT_EQ(content(form), "a|1.125|0.5 b|-2|-1") << form;
}

TEST_F(Tables, KeepTextAsItIs) {
  EXPECT_EQ(content("id,x\n\"a,\"\"b\"\"\",1\n5\" pipe,2\n\"#3\",3\n梁１,4\n007,5\n"),
            "a,\"b\"|1|-1 5\" pipe|2|-1 #3|3|-1 梁１|4|-1 007|5|-1");
}

TEST_F(Tables, ReadThousandsSeparatorsThatLeaveNoDoubt) {
  for (const std::string cell :
       {"1,234,567.5", "1.234.567,5", "1 234 567,5", "1\u202F234\u202F567.5", "1'234'567.5", "1,234.5675e3"})
    EXPECT_EQ(content("id;x\na;-" + cell), "a|-1234567.5|-1") << cell;
  EXPECT_EQ(content("id;x\na;1,234,567\nb;1.234.567\nc;0,125\nd;1234,567"),
            "a|1234567|-1 b|1234567|-1 c|0.125|-1 d|1234.567|-1");
}

TEST_F(Tables, RefuseThousandsSeparatorsThatMayBeDecimalMarks) {
  for (const std::string table :
       {"id,x\na,\"1,234\"", "id;x\na;1,234", "id;x\na;1.234", "id\tx\na\t1,234", "id;x\na;1.234\nb;0,5",
        "id;x\na;1,234\nb;0.5", "id;x\n1.1;1.234", "id,x\na,\"1,234\"\nb,\"1,234,567\"",
        "id\tx\tstandard deviation\na\t1.234\t0,5", "id;x\na;1,234\nb;0.5\nc;0,5"})
    EXPECT_TRUE(mentions(errors(table), {"t.csv:2:", "ambiguous", "Write 1234 or"})) << table;
}

TEST_F(Tables, RefuseWhatIsNoNumber) {
  for (const std::string cell :
       {"abc", "nan", "inf", "1e999", "5 mm", "5%", "1,2,3", "1.2.3", "12,34.5", "1 2", "1,234,5",
        "1.234.567.", "(5)", "5-", "0x10", "--1", "1e", ",", "1,234 567,8"})
    EXPECT_TRUE(mentions(errors("id;x\na;" + cell), {"t.csv:2:", "'" + cell + "'", "'x'"}));
}

TEST_F(Tables, NameTheLineAndCauseOfEachFault) {
  const std::pair<std::string, Names> cases[] = {
      {"", {"t.csv", "empty", "id, x"}},
      {"1,2\n3,4\n", {"t.csv:1:", "not the header", "id, x"}},
      {"id x\n1 2\n", {"t.csv:1:", "separated by commas"}},
      {"Title\nid,standard deviaton\n", {"t.csv:2:", "'x' is missing", "Did you mean 'standard deviation'"}},
      {"id,x,X\n", {"t.csv:1:", "'X' appears twice"}},
      {"1,2\nid,x\n", {"t.csv:1:", "above the header"}},
      {"id,x\na,1,5\nb,2\nc,3,5\n", {"t.csv:2:", "t.csv:4:", "3 cells"}},
      {"id,,x\na,7,1\n", {"t.csv:2:", "column 2", "no name"}},
      {"id,x\na,1\n\"b,2\nc,3\n", {"t.csv:3:", "never closed"}},
      {"id,x\n\"a\"b,1\n", {"t.csv:2:", "follows a closing"}},
      {"id,x\n\",1\n\",2\n", {"t.csv:2:", "several lines"}},
      {"x,id\n#REF!,a\n", {"t.csv:2:", "'#REF!'"}},
      {"sep=,\n\nid,x\n\na,\n# note\nb,two\n", {"t.csv:5:", "empty", "t.csv:7:", "'two'"}},
      {"id,x\n" + std::string(30000, ','), {"t.csv:2:", "limit"}}};
  for (const auto& [table, parts] : cases)
    EXPECT_TRUE(mentions(errors(table), parts));
}

TEST_F(Tables, SayWhatTheyLeaveOutOrAssume) {
  EXPECT_EQ(content("Nodes\nid,x,standard deviation\n#1,5,1\na,1\nTotal,1,\n"), "a|1|-1 Total|1|-1");
  EXPECT_TRUE(mentions(notices_about((scratch / "t.csv").string()),
                       {"title", "t.csv:5: this row was read as data",
                        "t.csv:3: this row, like any that begins with '#'", "t.csv:4: this row is short"}));
}

TEST_F(Tables, AllowOtherColumnsWhenAsked) {
  columns = {{}, {}, true};
  const Table table = read("A record\nTime;Acc (g);Note\n0;0,5;\"two\nlines\"\n1;2\n");
  EXPECT_EQ(table.headers(), (Names{"time", "acc (g)", "note"}));
  EXPECT_TRUE(table.has_column("TIME"));
  EXPECT_FALSE(table.has_column("x"));
  EXPECT_EQ(table.text(0, "x"), "");
  EXPECT_EQ(table.number(0, "acc (g)"), 0.5);
  EXPECT_TRUE(mentions(table.where(1), {"t.csv:5"}));
  EXPECT_TRUE(mentions(refusal([&] { read("0,0.5\n1,2\n"); }), {"not the header"}));
}

TEST_F(Tables, MayBeLong) {
  constexpr std::size_t rows = 100000;
  std::string text = "id;x\n";
  for (std::size_t row = 0; row < rows; ++row)
    text += "n;" + std::to_string(row) + ",5\n";
  const Table table = read(text);
  ASSERT_EQ(table.rows(), rows);
  for (std::size_t row = 0; row < rows; ++row)
    ASSERT_EQ(table.number(row, "x"), static_cast<double>(row) + 0.5);
}

TEST_F(Tables, GiveAResultOrAnErrorWhenDamaged) {
  const Names tokens = {",", ";", "\t", "\"", "\n", "\r", "#", ".", "sep=", "e999", "\xFF\xFE", "\x93", "梁"};
  const Names originals = {"id,x,standard deviation\n\"a\",1.125,0.5\nb,-2e3,\n",
                           "Title\nID;x\na;1.234,5\nb;2\n"};
  static std::mt19937 random(1);
  int accepted = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const std::string text = mutated(originals[trial % 2], tokens, random), message = errors(text);
    accepted += message.empty();
    ASSERT_TRUE(message.empty() || mentions(message, {"t.csv"})) << text;
  }
  EXPECT_GT(accepted, 100);
  EXPECT_LT(accepted, 1900);
}

TEST(Records, GiveAResultOrAnErrorWhenDamaged) {
  const std::string originals[] = {
      "PEER RECORD\nSynthetic\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS= 3, DT= .0200 "
      "SEC,\n.1E+00-.2D+00\n.3\n",
      "Origin Time       2000/01/02 03:04:05\nSampling Freq(Hz) 2Hz\nDuration Time(s)  2\nDir.              "
      "N-S\n"
      "Scale Factor      300(gal)/6\nMax. Acc. (gal)   150.000\nMemo.\n  -11 -9 -13\n  -7\n",
      "Time [ms];Acceleration [cm/s2]\r\n0;98,1\r\n20;-196,1\r\n40;29,4\r\n"};
  const std::vector<std::string> tokens = {"0", "-", "e308", "e-320", "\n",
                                           " ", ",", "(",    "/0",    "99999999999"};
  const Scratch scratch;
  static std::mt19937 random(4);
  int accepted = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    const std::string text = mutated(originals[trial % 3], tokens, random);
    const std::string message = refusal([&] {
      const GroundMotion motion = read_ground_motion(scratch.write("record.txt", text));
      ASSERT_GE(motion.times.size(), 2u) << text;
      ASSERT_EQ(motion.accelerations.size(), motion.times.size()) << text;
      for (std::size_t i = 0; i < motion.times.size(); ++i) {
        ASSERT_TRUE(std::isfinite(motion.times[i]) && std::isfinite(motion.accelerations[i])) << text;
        ASSERT_TRUE(i == 0 ? motion.times[0] >= 0 : motion.times[i] > motion.times[i - 1]) << text;
      }
      ++accepted;
    });
    ASSERT_TRUE(message.empty() || mentions(message, {"record.txt"})) << text;
  }
  EXPECT_GT(accepted, 100);
  EXPECT_LT(accepted, 1900);
}

} // namespace
} // namespace katachi::testing
