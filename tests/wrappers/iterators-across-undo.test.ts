import fc from "fast-check";
import { createObjectBuffer, transaction } from "../../src";

const FAILURE = new Error("undo");

function undone(wrapper: object, run: () => void): void {
  expect(() =>
    transaction(wrapper, () => {
      run();
      throw FAILURE;
    }),
  ).toThrow(FAILURE);
}

test("an iterator gives the members that an undo put back", () => {
  const set = createObjectBuffer(new Set(["a", "b", "c"]));
  const members = set.values();
  expect(members.next().value).toBe("a");
  undone(set, () => {
    set.clear();
    set.add("x");
    expect(members.next().value).toBe("x");
  });
  expect([...members]).toEqual(["b", "c"]);
});

test("an undo does not make an iterator give an entry twice", () => {
  const map = createObjectBuffer(new Map([1, 2, 3, 4].map((key) => [key, -key])));
  const entries = map.entries();
  undone(map, () => {
    map.delete(1);
    expect(entries.next().value).toEqual([2, -2]);
  });
  expect([...entries].flat()).toEqual([1, -1, 3, -3, 4, -4]);
});

type Step = "next" | "add" | "clear" | number | { steps: Step[]; fails: boolean };

const { steps } = fc.letrec<{ steps: Step[]; step: Step }>((tie) => ({
  steps: fc.array(tie("step"), { maxLength: 7 }),
  step: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom<Step>("next", "next", "next", "add", "add", "clear"),
    fc.nat(4),
    fc.record({ steps: tie("steps"), fails: fc.boolean() }),
  ),
}));

test("through any nest of transactions, each step gives the oldest member that has not been given", () => {
  const check = (program: Step[]): void => {
    let count = 12;
    let model = Array.from({ length: count }, (_, index) => index);
    const set = createObjectBuffer(new Set(model), { size: 8192 });
    const members = set.values();
    const given = new Set<number>();
    const remaining = (): number[] => model.filter((member) => !given.has(member));
    const perform = (step: Step): void => {
      if (step === "next") {
        // An iterator that has once said that it is done stays so.
        const [expected] = remaining();
        if (expected !== undefined) expect(members.next().value).toBe(expected);
        given.add(expected);
      } else if (step === "add") {
        set.add(count);
        model = [...model, count++];
      } else if (step === "clear") {
        set.clear();
        model = [];
      } else if (typeof step === "number") {
        const member = remaining()[step];
        set.delete(member);
        model = model.filter((other) => other !== member);
      } else if (step.fails) {
        const before = model;
        undone(set, () => step.steps.forEach(perform));
        model = before;
      } else {
        transaction(set, () => step.steps.forEach(perform));
      }
    };
    program.forEach(perform);
    expect([...members]).toEqual(remaining());
  };
  fc.assert(fc.property(steps, check), { seed: 1, numRuns: 500 });
});
