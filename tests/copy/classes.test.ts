import * as library from "../../src";
import { Arrow, Box, registerAll, Vector } from "../support/classes.cjs";
import { times, wideObject } from "../support/data.cjs";
import { expectRefusal, stored, used } from "../support/heaps";
import { scenariosOf } from "../support/scenarios.cjs";

const { createObjectBuffer, getUnderlyingArrayBuffer, registerClass, toPlain, toWrapper, transaction, verify } =
  library;

registerAll(library);

describe("an instance of a registered class", () => {
  test("is the root, in a cycle and a Map's key, and no constructor runs", () => {
    const source = new Arrow(3, 4);
    Object.assign(source, { self: source, names: new Map([[source, "me"]]) });
    const { made } = Vector;
    const root: any = createObjectBuffer(source);
    for (const arrow of [root, toPlain(root), createObjectBuffer(root), library.toLazy(root)]) {
      expect(Object.getPrototypeOf(arrow)).toBe(Arrow.prototype);
      expect([arrow.self === arrow, arrow.names.get(arrow), arrow.length]).toEqual([true, "me", 5]);
    }
    expect(Vector.made).toBe(made);
  });

  test("keeps its class through every change of its form", () => {
    const root = stored({
      vector: new Vector(3, 4),
      twins: times(2, () => Object.assign(new Arrow(), wideObject(200))),
    });
    for (const instance of [root.vector, ...root.twins]) {
      const prototype = Object.getPrototypeOf(instance);
      const steps = [
        () => delete instance.x,
        () => Object.assign(instance, wideObject(50, "added")),
        () => Object.keys(instance).forEach((key) => delete instance[key]),
        () => (instance.x = 1),
      ];
      expect(instance).toBeInstanceOf(Vector);
      for (const step of steps) {
        const undone = () => (step(), library.verify(root), JSON.parse("{"));
        expect(() => transaction(root, undone)).toThrow("JSON");
        step();
        for (const form of [instance, toPlain(instance)]) expect(Object.getPrototypeOf(form)).toBe(prototype);
        verify(root);
      }
    }
  });

  test("shares no shape with a plain object or another class that has its keys", () => {
    const list = times(300, (id) => [new Vector(id, 1), { x: id, y: 1 }, Object.assign(new Vector(), { head: 1 })]);
    expect(toPlain(stored([list, new Arrow()]))).toStrictEqual([list, new Arrow()]);
  });

  test("is told by its prototype, so classes may have one name in the source", () => {
    const types = times(
      2,
      () =>
        class e {
          n = 1;
        },
    );
    types.forEach((type, index) => registerClass(`Minified ${index}`, type));
    const list = stored(types.map((type) => new type()));
    expect(list.map((item) => types.indexOf(item.constructor))).toEqual([0, 1]);
  });

  test("of a subclass that is not registered is stored as plain data", () => {
    class Unknown extends Vector {}
    expect(toPlain(stored(new Unknown(1, 2)))).toStrictEqual({ x: 1, y: 2 });
  });

  test("gets its own properties with no setter of its class running", () => {
    class Guarded {
      set level(_value) {
        throw new EvalError();
      }
    }
    registerClass("Guarded", Guarded);
    const source = Object.defineProperty(new Guarded(), "level", { value: 1, enumerable: true });
    const root = stored([source, source]);
    expect([root[0].level, toPlain(root)[0].level, toPlain(stored([source]))[0].level]).toEqual([1, 1, 1]);
  });

  test.each(["__proto__", "constructor", '"];throw 1;//', "класс"])("may have the name %s", (name) => {
    class Odd {
      n = 1;
    }
    registerClass(name, Odd);
    expect(toPlain(stored(times(100, () => new Odd())))).toStrictEqual(times(100, () => new Odd()));
  });

  test("takes the room of a plain object, as its name is stored once", () => {
    const name = "a class with a long name";
    class Point {
      x = 1;
      y = 2;
    }
    registerClass(name, Point);
    const [points, plain] = [stored([]), stored([])];
    times(1000, () => [points.push(new Point()), plain.push({ ...new Point() })]);
    expect(used(points) - used(plain)).toBeLessThan(100);
    expect(Buffer.from(getUnderlyingArrayBuffer(points)).toString("latin1").split(name).length - 1).toBe(1);
  });

  test("is read as the class that was registered last, and instances of the old one are still stored", () => {
    const [Old, New] = times(
      2,
      () =>
        class {
          n = 1;
        },
    );
    registerClass("Reloaded", Old);
    const list = stored(times(50, () => new Old()));
    expect(toPlain(list)[49]).toBeInstanceOf(Old);
    registerClass("Reloaded", New);
    list.push(new Old());
    for (const form of [list, toPlain(list), library.toLazy(list)]) {
      expect(form.filter((item) => item instanceof New).length).toBe(51);
    }
  });

  test("cannot be read by a class that was registered in the other form", () => {
    class Changed {
      n = 1;
    }
    registerClass("Changed", Changed);
    const root = stored({ old: new Changed() });
    registerClass("Changed", Changed, { encode: () => 1, decode: () => new Changed() });
    expect(() => root.old).toThrow(/"Changed".*stored without encode/);
  });
});

describe("an instance with encode and decode", () => {
  test("is a new one at each read, made from a plain copy of its data", () => {
    const root = stored({ box: new Box({ list: [new Vector(1, 2), new Box(3)] }) });
    const { content } = root.box;
    expect([root.box === root.box, library.isWrapper(content)]).toEqual([false, false]);
    expect([content.list[0], content.list[1].content]).toStrictEqual([new Vector(1, 2), 3]);
    content.list.length = 0;
    expect(root.box.content.list.length).toBe(2);
  });

  test("is one object in a copy, wherever it stands", () => {
    const box = new Box(1);
    const root = stored({
      box,
      list: [0, box],
      map: new Map<unknown, unknown>([
        [box, box],
        ["last", 1],
      ]),
      set: new Set([box, 2]),
      error: new Error("", { cause: box }),
      sparse: Object.assign([], { 1e6: box }),
    });
    root.list.named = new Box(2);
    const { box: first, list, map, set, error, sparse } = toPlain(root);
    expect([first.content, list.named.content]).toEqual([1, 2]);
    for (const other of [list[1], map.get(first), [...map.keys()][0], [...set][0], error.cause, sparse[1e6]]) {
      expect(other).toBe(first);
    }
  });

  test("may be in a cycle, whose other end is completed after decode", () => {
    const owner: any = {};
    owner.box = new Box(owner);
    const root = stored(owner);
    const [copy, { box }] = [toPlain(root), root];
    expect([copy.box.content === copy, box.content.box === box]).toEqual([true, true]);
  });

  test("in a cycle is refused if decode needs it to be whole", () => {
    class Eager {
      next: unknown = this;
    }
    const decode = ({ next }) => Object.assign(new Eager(), { next });
    registerClass("Eager", Eager, { encode: (eager) => ({ ...eager }), decode });
    expect(() => stored({ eager: new Eager() }).eager).toThrow(/"Eager".*cycle/);
  });

  test("in a cycle is refused if decode reads a Set that is not filled yet", () => {
    class Team {
      members = new Set<unknown>([this]);
    }
    const decode = (members) => Object.assign(new Team(), { members: new Set(members) });
    registerClass("Team", Team, { encode: (team) => team.members, decode });
    expect(() => stored({ team: new Team() }).team).toThrow(/"Team".*cycle/);
  });

  test("may be nested to any depth", () => {
    let box = times(20_000).reduce((inner, depth) => new Box(depth % 500 ? inner : [inner]), "core");
    box = stored(box);
    while (typeof box === "object") box = box instanceof Box ? box.content : box[0];
    expect(box).toBe("core");
  });

  test("is refused as the root, as it has no wrapper", () => {
    expect(() => createObjectBuffer(new Box({}))).toThrow(/object, array, Map or Set/);
  });

  describe("changes nothing if", () => {
    class Fragile {
      constructor(readonly fault: string) {}
    }
    const failAt = (step: string, fault: string) => (fault === step ? JSON.parse("{") : fault);
    registerClass("Fragile", Fragile, {
      encode: ({ fault }) => (fault === "self" ? new Fragile(fault) : failAt("encode", fault)),
      decode: (fault) => new Fragile(failAt("decode", fault)),
    });

    test.each([
      ["encode", "JSON"],
      ["self", /"Fragile" must give data/],
    ])("encode fails (%s)", (fault, message) => {
      const root = stored({ list: [1], map: new Map() });
      const value = ["a string that needs a block", new Vector(), new Fragile(fault)];
      for (const write of [() => (root.added = value), () => root.list.push(...value), () => root.map.set(1, value)]) {
        expectRefusal(root, write, message);
      }
    });

    test.each<(list: any) => unknown>([
      (list) => list.pop(),
      (list) => list.shift(),
      (list) => list.splice(0, 1, 5),
      (list) => list.sort(() => -1),
      (list) => toPlain(list),
    ])("decode throws in %#", (use) => {
      const list = stored([new Fragile("decode"), 1, new Fragile("decode")]);
      const before = used(list);
      expect(() => use(list)).toThrow("JSON");
      expect([list.length, list[1], used(list)]).toEqual([3, 1, before]);
      verify(list);
    });
  });
});

test("an error says when encode and decode are its cause, or its cure", () => {
  expect(() => createObjectBuffer(new Box(1))).toThrow(/root .* an encoded instance of "Box"/);
  expect(() => toWrapper(stored({}), new Box(1))).toThrow(/an encoded instance of "Box", which reads back as a copy/);
  expect(() => stored({ query: new URLSearchParams() })).toThrow(/at value\.query\..*registerClass/);
});

describe("registerClass refuses", () => {
  const types = [Map, Date, RegExp, Error, Promise, Uint8Array, URL, URLSearchParams, EventTarget, AbortController];

  test.each([...types, ...[Array, Set, TypeError, URL].map((type: any) => class Derived extends type {})])(
    "%p with no encode and decode",
    (type) => expect(() => registerClass("Refused", type as any)).toThrow(/"Refused" needs encode and decode/),
  );

  test.each<[any[], RegExp]>([
    [[Vector], /name first/],
    [["", Vector], /name first/],
    [["Arrow", () => {}], /needs a class/],
    [["Null", null], /but got null\.$/],
    [["Object", Object], /cannot be registered/],
    [["Box", Box, { encode: String }], /both be functions/],
  ])("%p", (args, message) => expect(() => Reflect.apply(registerClass, null, args)).toThrow(message));
});

describe("in a process of its own", () => {
  const run = scenariosOf(__dirname, "classes.mjs");

  test("instances pass through heaps, snapshots and mapped files, also in a thread that knows no class", () =>
    run("travel"));
  test("decimal.js, luxon and URL keep their behaviour, and a piscina task returns filtered rows", () =>
    run("libraries"));
  test("random graphs of instances, errors, large objects and sparse arrays come back the same", () =>
    scenariosOf(__dirname, "random-graphs.mjs")("checkGraphs", 150, 1));
  test("an instance whose state is all private warns once", () => run("privateState"));
  test("registering a class whose methods would miss their private members warns once", () => run("privateMembers"));
});
