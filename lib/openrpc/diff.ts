// Compares two specs, from the side of a program that was written against the older one.

import {
  alternativesOf,
  type Field,
  indexByName,
  type Method,
  type Shape,
  type Spec,
  type Variant,
} from "./model.ts";
import { resultCasesOf } from "./result_cases.ts";

/** One difference between two specs. */
export interface Change {
  change: "added" | "removed" | "changed";
  /** A field is a part of a result. */
  what: "method" | "parameter" | "field";
  method: string;
  /** The way to the parameter or field, such as `tx[].fee`. A method or a whole result has none. */
  path: string;
  detail: string;
  /** Whether a call that was right may now fail, or get what it does not expect. */
  breaking: boolean;
}

/** Names a shape without its insides, as in `string | object`. */
function typeName(shape: Shape): string {
  if (shape.kind === "literal") return JSON.stringify(shape.value);
  if (shape.kind !== "union") return shape.kind;
  const names = new Set(shape.alternatives.map(typeName));
  return [...names].join(" | ");
}

/** Whether every value of `inner` is also one of `outer`. Items and fields are not looked at. */
function covers(outer: Shape, inner: Shape): boolean {
  if (outer.kind === "any") return true;
  const names = alternativesOf(outer).map(typeName);
  return alternativesOf(inner).every((shape) => {
    if (names.includes(typeName(shape))) return true;
    return shape.kind === "literal" && names.includes(typeof shape.value);
  });
}

/**
 * Collects the changes to the parameters, or to the result, of one method. The two break callers
 * in opposite ways: a parameter when it accepts less, and a result when it promises less.
 */
class ChangeCollector {
  readonly changes: Change[] = [];
  readonly #method: string;
  readonly #what: "parameter" | "field";

  constructor(method: string, what: "parameter" | "field") {
    this.#method = method;
    this.#what = what;
  }

  get #isParam(): boolean {
    return this.#what === "parameter";
  }

  add(change: Change["change"], path: string, detail: string, breaking: boolean): void {
    this.changes.push({ change, what: this.#what, method: this.#method, path, detail, breaking });
  }

  compareFields(before: readonly Field[], after: readonly Field[], prefix: string): void {
    const unmatched = indexByName(before);
    for (const field of after) {
      const path = prefix + field.name;
      const oldField = unmatched.get(field.name);
      unmatched.delete(field.name);
      if (oldField !== undefined) {
        this.#compareField(oldField, field, path);
      } else {
        const detail = `${field.optional ? "optional" : "required"} ${typeName(field.shape)}`;
        this.add("added", path, detail, this.#isParam && !field.optional);
      }
    }
    for (const name of unmatched.keys()) this.add("removed", prefix + name, "", true);
  }

  compareShapes(before: Shape, after: Shape, path: string): void {
    const lostValues = !covers(after, before);
    const gainedValues = !covers(before, after);
    if (lostValues || gainedValues) {
      const breaking = this.#isParam ? lostValues : gainedValues;
      this.add("changed", path, `${typeName(before)} is now ${typeName(after)}`, breaking);
    }
    // Each old alternative is paired with the first new one of its kind.
    const unmatched = [...alternativesOf(after)];
    for (const oldShape of alternativesOf(before)) {
      const index = unmatched.findIndex(({ kind }) => kind === oldShape.kind);
      if (index < 0) continue;
      const [newShape] = unmatched.splice(index, 1);
      this.#compareInsides(oldShape, newShape, path);
    }
  }

  #compareField(before: Field, after: Field, path: string): void {
    if (!before.optional && after.optional) {
      this.add("changed", path, "now optional", !this.#isParam);
    } else if (before.optional && !after.optional) {
      this.add("changed", path, "now required", this.#isParam);
    }
    if (before.default !== undefined && after.default !== undefined) {
      const oldDefault = JSON.stringify(before.default);
      const newDefault = JSON.stringify(after.default);
      if (oldDefault !== newDefault) {
        this.add("changed", path, `default ${oldDefault} is now ${newDefault}`, false);
      }
    }
    this.compareShapes(before.shape, after.shape, path);
  }

  /** Compares two shapes of the same kind. */
  #compareInsides(before: Shape, after: Shape, path: string): void {
    const prefix = path === "" ? "" : `${path}.`;
    if (before.kind === "number" && after.kind === "number") {
      if (before.unit && after.unit && before.unit !== after.unit) {
        this.add("changed", path, `${before.unit} is now ${after.unit}`, true);
      }
    } else if (before.kind === "array" && after.kind === "array") {
      this.compareShapes(before.item, after.item, `${path}[]`);
    } else if (before.kind === "tuple" && after.kind === "tuple") {
      this.compareFields(before.fields, after.fields, prefix);
    } else if (before.kind === "object" && after.kind === "object") {
      this.compareFields(before.fields, after.fields, prefix);
      this.#compareRest(before.rest, after.rest, `${prefix}*`);
    }
  }

  #compareRest(before: Shape | undefined, after: Shape | undefined, path: string): void {
    if (before && after) this.compareShapes(before, after, path);
    else if (before) this.add("removed", path, "", true);
    else if (after) this.add("added", path, "", false);
  }
}

function diffParams(before: Method, after: Method): Change[] {
  const collector = new ChangeCollector(after.name, "parameter");
  collector.compareFields(before.params, after.params, "");
  for (const [position, { name }] of after.params.entries()) {
    const oldPosition = before.params.findIndex((param) => param.name === name);
    if (oldPosition < 0 || oldPosition === position) continue;
    collector.add("changed", name, `position ${oldPosition + 1} is now ${position + 1}`, true);
  }
  return collector.changes;
}

/** Unlike `unionOf`, this keeps every alternative, so that each can be paired with its old self. */
function shapeOfVariants(variants: readonly Variant[]): Shape {
  const alternatives = variants.flatMap(({ shape }) => alternativesOf(shape));
  return alternatives.length === 1 ? alternatives[0] : { kind: "union", alternatives };
}

/** Each form of a method's result, under the label of the arguments that pick it. */
function resultsByLabel(method: Method): Map<string, Shape> {
  const cases = resultCasesOf(method, () => {});
  if (cases.length === 0) return new Map([["", shapeOfVariants(method.variants)]]);
  return new Map(cases.map(({ label, variants }) => [label, shapeOfVariants(variants)]));
}

function diffResults(before: Method, after: Method): Change[] {
  const collector = new ChangeCollector(after.name, "field");
  const oldResults = resultsByLabel(before);
  const newResults = resultsByLabel(after);
  for (const label of new Set([...oldResults.keys(), ...newResults.keys()])) {
    const oldShape = oldResults.get(label);
    const newShape = newResults.get(label);
    const path = label === "" ? "" : `(${label})`;
    if (oldShape && newShape) collector.compareShapes(oldShape, newShape, path);
    else if (oldShape) collector.add("removed", path, "a form of the result", true);
    else collector.add("added", path, "a form of the result", false);
  }
  return collector.changes;
}

function methodChange(change: "added" | "removed", method: string): Change {
  return { change, what: "method", method, path: "", detail: "", breaking: change === "removed" };
}

/** What changed from `before` to `after`, sorted by method. A change of prose does not count. */
export function diffSpecs(before: Spec, after: Spec): Change[] {
  const oldMethods = indexByName(before.methods);
  const newMethods = indexByName(after.methods);
  const names = new Set([...oldMethods.keys(), ...newMethods.keys()]);
  return [...names].sort().flatMap((name) => {
    const oldMethod = oldMethods.get(name);
    const newMethod = newMethods.get(name);
    if (oldMethod === undefined) return [methodChange("added", name)];
    if (newMethod === undefined) return [methodChange("removed", name)];
    return [...diffParams(oldMethod, newMethod), ...diffResults(oldMethod, newMethod)];
  });
}
