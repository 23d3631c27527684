/**
 * Guesses what the function of `update` meant by giving undefined. This is kept only for programs written against 0.2,
 * whose manual taught `update` for a change in place. `modify` needs no guess.
 */
import { warnOnce } from "../../warnings";

/** A word, a literal, an operator, or a pair of brackets, whose `text` is the opening one. */
interface Token {
  readonly text: string;
  readonly startsLine: boolean;
  readonly inside: Token[];
}

const BLANK = /(?:\s+|\/\/.*|\/\*[^]*?\*\/)*/y;
const PLAIN = /[\p{ID_Continue}$#]+|"(?:\\[^]|[^"\\])*"|'(?:\\[^]|[^'\\])*'|=>|\+\+|--|\?\.|[^]/uy;
const REGEXP = /\/(?:\\.|\[(?:\\.|[^\]\\\n])*]|[^/\\[\n])+\/\w*/y;
/** From a backquote, or the brace that ends a substitution, to the next substitution or the closing backquote. */
const TEMPLATE_TEXT = /.(?:\\[^]|[^`\\])*?(?:`|\$\{)/y;
/** A slash after one of these tokens divides. */
const OPERAND = /^(?!(?:return|typeof|case|in|of|do|else|void|delete|throw)$)(?:[\p{ID_Continue}$#"'`([]|\/.|\+\+|--)/u;
const CONTROL = /^(?:if|for|while|switch|catch|with)$/;
/** The tokens of an operand of `void`, such as `user.tags[0]++`. */
const PART_OF_OPERAND = /^(?:[\p{ID_Continue}$#"'`([.]|\?\.|\+\+|--)/u;

/** The text of a token, or "." for a property's name, which may be spelled like a keyword. */
function wordAt(tokens: Token[], index: number): string {
  return tokens[index - 1]?.text.endsWith(".") ? "." : (tokens[index]?.text ?? "");
}

/** Whether the token is the parentheses of a statement such as `if`. */
function isCondition(tokens: Token[], index: number): boolean {
  return tokens[index]?.text === "(" && CONTROL.test(wordAt(tokens, index - 1));
}

/** The tokens of some source, or undefined if its brackets seem not to match. */
function tokensOf(source: string): Token[] | undefined {
  const around: [closer: string, tokens: Token[]][] = [];
  let tokens: Token[] = [];
  let at = 0;
  const take = (pattern: RegExp): string => {
    pattern.lastIndex = at;
    const text = pattern.exec(source)?.[0] ?? "";
    at += text.length;
    return text;
  };
  for (let blank = take(BLANK); at < source.length; blank = take(BLANK)) {
    const first = source[at];
    const closer = around.at(-1)?.[0];
    const endsSubstitution = first === "}" && closer === "`";
    if (first === closer && first !== "`") {
      tokens = around.pop()![1];
      at++;
      continue;
    }
    if (endsSubstitution) tokens = around.pop()![1];
    else if (")]}".includes(first)) return undefined;
    const isTemplate = first === "`" || endsSubstitution;
    const last = tokens.length - 1;
    const isRegExp = first === "/" && (!OPERAND.test(tokens[last]?.text ?? "") || isCondition(tokens, last));
    const text = isTemplate ? take(TEMPLATE_TEXT) : (isRegExp && take(REGEXP)) || take(PLAIN);
    if (text === "") return undefined;
    const token: Token = { text: isTemplate ? "`" : text, startsLine: /[\n\r]/.test(blank), inside: [] };
    tokens.push(token);
    const awaited = isTemplate ? text.endsWith("{") && "`" : ")]}"["([{".indexOf(first)];
    if (!awaited) continue;
    around.push([awaited, tokens]);
    tokens = token.inside;
  }
  return around.length === 0 ? tokens : undefined;
}

/** Whether the expression that starts at `index` is all under a `void`. Minifiers write `undefined` as `void 0`. */
function isVoid(tokens: Token[], index: number): boolean {
  if (tokens[index].text !== "void" || tokens[index + 1]?.text === "0") return false;
  for (const { text, startsLine } of tokens.slice(index + 1)) {
    if (text === ";" || (startsLine && PART_OF_OPERAND.test(text) && !".(?[".includes(text[0]))) break;
    if (!PART_OF_OPERAND.test(text)) return false;
  }
  return true;
}

/** Whether a block has a `return` with a value. One inside parentheses or square brackets is an inner function's. */
function hasValueReturn(tokens: Token[]): boolean {
  return tokens.some(({ text, inside }, index) => {
    if (text === "{") {
      const before = tokens[index - 1]?.text;
      const isFunctionBody = before === "=>" || (before === "(" && !isCondition(tokens, index - 1));
      return !isFunctionBody && hasValueReturn(inside);
    }
    const next = tokens[index + 1];
    if (wordAt(tokens, index) !== "return" || next === undefined || next.startsLine) return false;
    const isKey = next.text === ":" || (next.text === "(" && tokens[index + 2]?.text === "{");
    return next.text !== ";" && !isKey && !isVoid(tokens, index + 1);
  });
}

/** Whether the source of a function proves that the function never gives a value. */
export function neverGivesValue(source: string): boolean {
  const tokens = /\{\s*\[native code]\s*}$/.test(source) ? undefined : tokensOf(source);
  if (tokens === undefined) return false;
  const arrow = tokens.findIndex(({ text }) => text === "=>");
  const body = arrow < 0 ? tokens.length - 1 : arrow + 1;
  return tokens[body].text === "{" ? !hasValueReturn(tokens[body].inside) : isVoid(tokens, body);
}

const MOST_VERDICTS = 256;
/** `neverGivesValue` of recent sources. */
const verdicts = new Map<string, boolean>();

/**
 * Whether a function that was given an object, and gave undefined, meant the object to be stored. It did if it never
 * gives a value, or if it changed the object. `(tries) => tries.left ? … : undefined` did not.
 */
export function isMeantInPlace(change: (value: unknown) => unknown, hasChanged: () => boolean): boolean {
  const source = Function.prototype.toString.call(change);
  if (!verdicts.has(source)) {
    if (verdicts.size === MOST_VERDICTS) verdicts.clear();
    verdicts.set(source, neverGivesValue(source));
  }
  if (verdicts.get(source) || hasChanged()) return true;
  warnOnce(
    `update gave undefined: ${change.name} ${source.slice(0, 200)}`,
    "the function of store.update changed nothing and gave undefined, so the value is now undefined. " +
      "Use store.modify to change a value in place, or store.delete to remove it.",
  );
  return false;
}
