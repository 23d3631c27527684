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

/** Which of the expected lines are not in `output`, however it was wrapped. */
function missingFrom(output, prints) {
  return prints.filter((line) => !output.replace(/\s+/g, " ").includes(line));
}

module.exports = { examplesIn, missingFrom };
