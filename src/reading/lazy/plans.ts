/** Generated code that makes the objects of one shape, which the engine does far faster than key by key. */
import { generate } from "../../codegen";
import { COUNT, FLAG, SERIAL } from "../../memory/blocks";
import { confirm, type Heap } from "../../state/heap";
import { LAYOUT, SPILLED } from "../../values/objects";
import { keyCountOf, KEYS, namesClass } from "../../values/shapes";
import { stringAt } from "../../values/strings";
import { Usage } from "./appetite";
import type { LazyCopy } from "./lazy-copy";

type Plain = Record<string, unknown>;
type ReadSlot = (copy: LazyCopy, slot: number, depth: number) => unknown;

export interface Builder {
  build(copy: LazyCopy, slot: number, depth: number): object;
  /** For an object that must exist before its values do. */
  blank(): object;
  fill(copy: LazyCopy, object: object, slot: number, depth: number): void;
  /** See specimens.ts. Here it keeps the reader's own code too. */
  specimen?: object;
}

export interface Plan {
  /** The heap's token, since a plan must not keep the heap alive. */
  readonly token: number;
  readonly shape: number;
  readonly serial: number;
  readonly keys: string[];
  readonly hasClass: boolean;
  readonly usage: Usage;
  uses: number;
  builder: Builder | undefined;
}

const MOST_PLANNED_KEYS = 128;
/** The objects that must have a shape for it to get a plan. */
const FEWEST_OWNERS = 4;
/** Uses of one shape that make generating code for it worth while. */
const HOT = 32;
const CACHE_BITS = 12;
/** The estimate of bytes, for the thread, at which the plans and the builders start again. */
const MOST_BYTES = 5 << 20;

const NO_PLAN: Plan = {
  token: 0.5,
  shape: -2,
  serial: 0,
  keys: [],
  hasClass: false,
  usage: new Usage(),
  uses: 0,
  builder: undefined,
};
const plans = new Array<Plan>(1 << CACHE_BITS).fill(NO_PLAN);
/** Keyed by the JSON of the keys, since shapes come and go, and each heap has its own. */
const builders = new Map<string, Builder | undefined>();
let bytes = 0;

function spend(more: number): void {
  if ((bytes += more) <= MOST_BYTES) return;
  plans.fill(NO_PLAN);
  builders.clear();
  bytes = more;
}

function bytesOfKeys(keys: string[]): number {
  return keys.reduce((sum, key) => sum + 32 + 2 * key.length, 200);
}

/** The plan for an object's shape, if that is a common one. */
export function planOf(heap: Heap, object: number): Plan | undefined {
  const { words } = heap;
  const shape = words[object + LAYOUT] & ~SPILLED;
  if (shape === 0 || words[object] & FLAG) return undefined;
  const cacheIndex = Math.imul(shape, 0x9e3779b1) >>> (32 - CACHE_BITS);
  const plan = plans[cacheIndex].shape === shape ? plans[cacheIndex] : plans[cacheIndex ^ 1];
  if (plan.shape === shape && plan.serial === words[shape + SERIAL] && plan.token === heap.token) return plan;
  const isCommon = words[shape + COUNT] >= FEWEST_OWNERS && keyCountOf(words, shape) <= MOST_PLANNED_KEYS;
  return isCommon ? newPlan(heap, shape, cacheIndex) : undefined;
}

function newPlan(heap: Heap, shape: number, cacheIndex: number): Plan {
  const serial = heap.words[shape + SERIAL];
  const keys: string[] = [];
  const count = Math.min(MOST_PLANNED_KEYS, keyCountOf(heap.words, shape));
  for (let index = 0; index < count; index++) keys.push(stringAt(heap, shape + KEYS + 2 * index));
  confirm(heap);
  const plan = {
    token: heap.token,
    shape,
    serial,
    keys,
    hasClass: namesClass(heap.words, shape),
    usage: new Usage(),
    uses: 0,
    builder: undefined,
  };
  const size = bytesOfKeys(keys);
  if (size > MOST_BYTES / 64) return plan;
  // With one line of the cache each, two shapes that take turns would evict each other and never get their builders.
  if (plans[cacheIndex ^ 1] !== NO_PLAN) bytes -= bytesOfKeys(plans[cacheIndex ^ 1].keys);
  plans[cacheIndex ^ 1] = plans[cacheIndex];
  plans[cacheIndex] = NO_PLAN;
  spend(size);
  return (plans[cacheIndex] = plan);
}

/** Counts a use without a builder, and makes one when they are many. */
export function warm(plan: Plan, at: ReadSlot, sample: Plain): void {
  if (++plan.uses !== HOT) return;
  const name = JSON.stringify(plan.keys);
  if (!builders.has(name)) {
    spend(3000 + 12 * name.length + 500 * plan.keys.length);
    const builder = generateBuilder(plan.keys, at);
    if (builder !== undefined) builder.specimen = Object.freeze(blankLike(builder, plan.keys, sample));
    builders.set(name, builder);
  }
  plan.builder = builders.get(name);
}

/** A field that holds fractions is part of the layout. Nothing else of `sample` is kept. */
function blankLike(builder: Builder, keys: string[], sample: Plain): object {
  const object = builder.blank() as Plain;
  for (const key of keys) if (typeof sample[key] === "number") object[key] = sample[key];
  return object;
}

function generateBuilder(keys: string[], at: ReadSlot): Builder | undefined {
  const texts = keys.map((key) => JSON.stringify(key));
  const value = (index: number): string => `at(copy,slot+${2 * index},depth)`;
  // A literal "__proto__" key would set the prototype; a computed one is data.
  const names = texts.map((text) => (text === '"__proto__"' ? `[${text}]` : text));
  return generate<Builder>(
    { at },
    `return {build:(copy,slot,depth)=>({${names.map((name, index) => `${name}:${value(index)}`)}}),` +
      `blank:()=>({${names.map((name) => `${name}:0`)}}),` +
      `fill(copy,object,slot,depth){${texts.map((text, index) => `object[${text}]=${value(index)};`).join("")}}}`,
  );
}
