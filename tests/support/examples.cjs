// The examples of the manual, and what they are said to print.
const { readFileSync } = require("node:fs");

/** The JavaScript and TypeScript examples of a Markdown page. A comment after a `console.log` is what it prints. */
function examplesIn(page) {
  const text = readFileSync(page, "utf8");
  return [...text.matchAll(/^```(js|ts)\n(.*?)^```$/gms)].map(({ 1: language, 2: code, index }) => ({
    language,
    code,
    line: text.slice(0, index).split("\n").length,
    prints: [...code.matchAll(/console\.log\(.*; \/\/ (.*?)(, because .*)?$/gm)].map((match) => match[1]),
  }));
}

const inOneLine = (text) => text.trim().replace(/\s+/g, " ");

/** The index after the first lines from `start` on that are `expected` when joined, as `console.log` wraps long values. */
function endOfMatch(lines, start, expected) {
  for (let first = start; first < lines.length; first++) {
    for (let end = first + 1; end <= lines.length; end++) {
      const joined = inOneLine(lines.slice(first, end).join(" "));
      if (joined === expected) return end;
      if (!expected.startsWith(joined)) break;
    }
  }
  return undefined;
}

/** Which of `prints` are not whole lines of `output`, in that order. Other lines may stand between them. */
function missingFrom(output, prints) {
  const lines = output.split("\n");
  let start = 0;
  return prints.filter((expected) => {
    const end = endOfMatch(lines, start, inOneLine(expected));
    start = end ?? start;
    return end === undefined;
  });
}

module.exports = { examplesIn, missingFrom };
