/** Makes the frozen values of the nodes that have changed, from an outline alone. */
import { put, putOwn } from "../../copy/own-properties";
import { ARRAY, ARRAY_BUFFER, DATE, MAP, SET, VIEW } from "../../memory/blocks";
import { MAP_REFUSALS, override, readOnlyDate, SET_REFUSALS } from "../../reading/lazy/frozen-built-ins";
import { viewOver } from "../../values/binary";
import { constantOf, HOLE, isShort, REF, shortString } from "../../values/slots";
import { ordinaryHoles } from "../../values/sparse-arrays";
import { narrowed, SEALED, type SlotReader } from "./layouts";
import { END_WORD, FIRST_EDGE, FIRST_WORD, NODE_SOURCE, Outline, OWNED } from "./outline";

class Builder implements SlotReader {
  static readonly specimen = new Builder(new Outline());

  private readonly words: Int32Array;
  readonly floats: Float64Array;

  constructor(private readonly outline: Outline) {
    this.words = outline.words;
    this.floats = outline.floats;
  }

  private valueAt(word: number, edge: number): unknown {
    const number = this.floats[word >> 1];
    return number === number ? narrowed(number) : this.taggedAt(word, edge);
  }

  taggedAt(word: number, edge: number): unknown {
    const low = this.words[word];
    const high = this.words[word + 1];
    if (high !== REF) return isShort(high) ? shortString(low, high) : constantOf(high);
    const part = this.outline.edges[edge + low];
    // Only in a cycle is a part needed before its turn.
    return (this.outline.values[part] ??= this.makeEmpty(part));
  }

  build(node: number): void {
    const { outline } = this;
    const { values } = outline;
    const layout = outline.layoutOf(node);
    const first = outline.field(node, FIRST_WORD);
    switch (layout.kind) {
      case SEALED:
        return;
      case DATE:
        values[node] = Object.freeze(readOnlyDate(this.valueAt(first, 0) as number, true));
        return;
      case VIEW:
        // The heap's own bytes may have changed since they were recorded, as writing them takes no lock.
        values[node] ??= viewOver(this.words[first + 1], outline.bytesOf(node).slice());
        return;
      case ARRAY_BUFFER:
        values[node] ??= outline.bytesOf(node).slice().buffer;
        return;
    }
    const made =
      values[node] === undefined ? layout.takeLiteral()?.(this, first, outline.field(node, FIRST_EDGE)) : undefined;
    // A node that is its own part has been given an empty object meanwhile.
    if (made !== undefined && values[node] === undefined) values[node] = made;
    else this.fill(node, (values[node] ??= this.makeEmpty(node)) as object);
    Object.freeze(values[node]);
  }

  private makeEmpty(node: number): object {
    const { outline } = this;
    const { kind, type, keys } = outline.layoutOf(node);
    if (kind === MAP) return new Map();
    if (kind === SET) return new Set();
    if (kind !== ARRAY) return type === Object.prototype ? {} : Object.create(type as object | null);
    const end = outline.field(node, END_WORD);
    if (keys !== undefined) return ordinaryHoles(this.valueAt(end - 2, 0) as number);
    return new Array((end - outline.field(node, FIRST_WORD)) >> 1);
  }

  /** `target` is empty, or is an owned copy whose parts are to be replaced. */
  private fill(node: number, target: object): void {
    const { outline, words } = this;
    const { kind, type, keys } = outline.layoutOf(node);
    const first = outline.field(node, FIRST_WORD);
    const end = outline.field(node, END_WORD);
    const edge = outline.field(node, FIRST_EDGE);
    const isOwned = outline.field(node, NODE_SOURCE) === OWNED;
    if (isOwned && Object.isFrozen(target)) return;
    if (keys !== undefined) {
      const add = isOwned ? Reflect.set : type === Object.prototype ? put : putOwn;
      for (let index = 0; index < keys.length; index++) {
        add(target as Record<string, unknown>, keys[index], this.valueAt(first + 2 * index, edge));
      }
    } else if (kind === ARRAY) {
      const array = target as unknown[];
      for (let word = first; word < end; word += 2) {
        if (words[word + 1] !== HOLE) array[(word - first) >> 1] = this.valueAt(word, edge);
      }
    } else if (kind === MAP) {
      const map = target as Map<unknown, unknown>;
      map.clear();
      for (let word = first; word < end; word += 4) map.set(this.valueAt(word, edge), this.valueAt(word + 2, edge));
      override(map, MAP_REFUSALS);
    } else {
      const set = target as Set<unknown>;
      set.clear();
      for (let word = first; word < end; word += 2) set.add(this.valueAt(word, edge));
      override(set, SET_REFUSALS);
    }
  }
}

/** Each of `nodes` follows its parts, as far as cycles allow. Every string has its value already. */
export function build(outline: Outline, nodes: Int32Array): void {
  const builder = new Builder(outline);
  for (let index = 0; index < nodes.length; index++) builder.build(nodes[index]);
}
