// Compares two specs, from the side of a program that was written against the older.

import { type Field, type Method, optionsOf, type Shape, type Spec } from "./model.ts";
import { casesOf } from "./variants.ts";

export interface Change {
  change: "added" | "removed" | "changed";
  what: "method" | "parameter" | "field";
  method: string;
  /**
   * The way to the parameter or the field, such as `tx[].fee`; "" for a method or a whole result.
   */
  path: string;
  detail: string;
  /** Whether a call that was right may now fail, or get what it does not expect. */
  breaking: boolean;
}

function show(shape: Shape): string {
  if (shape.kind === "literal") return JSON.stringify(shape.value);
  return shape.kind === "union" ? [...new Set(shape.options.map(show))].join(" | ") : shape.kind;
}

/** Whether, at the top, every value of `inner` is one of `outer`. */
function covers(outer: Shape, inner: Shape): boolean {
  const names = optionsOf(outer).map(show);
  return outer.kind === "any" ||
    optionsOf(inner).every((each) =>
      names.includes(show(each)) || (each.kind === "literal" && names.includes(typeof each.value))
    );
}

/** Compares the parameters, or the results, of one method. */
class Comparison {
  readonly changes: Change[] = [];

  constructor(readonly method: string, readonly what: "parameter" | "field") {}

  note(change: Change["change"], path: string, detail: string, breaking: boolean): void {
    this.changes.push({ change, what: this.what, method: this.method, path, detail, breaking });
  }

  fields(before: readonly Field[], after: readonly Field[], prefix: string): void {
    const isParam = this.what === "parameter";
    const old = new Map(before.map((each) => [each.name, each]));
    for (const now of after) {
      const [path, was] = [prefix + now.name, old.get(now.name)];
      old.delete(now.name);
      if (was === undefined) {
        const need = now.optional ? "optional" : "required";
        this.note("added", path, `${need} ${show(now.shape)}`, isParam && !now.optional);
        continue;
      }
      if (was.optional !== now.optional) {
        this.note(
          "changed",
          path,
          now.optional ? "now optional" : "now required",
          isParam !== now.optional,
        );
      }
      const [from, to] = [was, now].map((each) => JSON.stringify(each.default));
      if (from !== to && from && to) {
        this.note("changed", path, `default ${from} is now ${to}`, false);
      }
      this.shapes(was.shape, now.shape, path);
    }
    for (const name of old.keys()) this.note("removed", prefix + name, "", true);
  }

  shapes(before: Shape, after: Shape, path: string): void {
    const [widens, narrows] = [covers(after, before), covers(before, after)];
    if (!widens || !narrows) {
      const breaking = this.what === "parameter" ? !widens : !narrows;
      this.note("changed", path, `${show(before)} is now ${show(after)}`, breaking);
    }
    const unpaired = [...optionsOf(after)];
    for (const was of optionsOf(before)) {
      const index = unpaired.findIndex(({ kind }) => kind === was.kind);
      if (index >= 0) this.#inside(was, unpaired.splice(index, 1)[0], path);
    }
  }

  #inside(was: Shape, now: Shape, path: string): void {
    if (was.kind === "array" && now.kind === "array") this.shapes(was.item, now.item, path + "[]");
    if (
      was.kind === "number" && now.kind === "number" && was.unit && now.unit &&
      was.unit !== now.unit
    ) {
      this.note("changed", path, `${was.unit} is now ${now.unit}`, true);
    }
    if (!("fields" in was && "fields" in now)) return;
    const prefix = path === "" ? "" : path + ".";
    this.fields(was.fields, now.fields, prefix);
    if (was.kind !== "object" || now.kind !== "object") return;
    if (was.rest && now.rest) this.shapes(was.rest, now.rest, prefix + "*");
    else if (was.rest || now.rest) {
      this.note(now.rest ? "added" : "removed", prefix + "*", "", !now.rest);
    }
  }
}

/** Each form of a result, by the arguments that pick it. */
function resultsOf(method: Method): Map<string, Shape> {
  const cases = casesOf(method, () => {});
  return new Map(
    (cases.length > 0 ? cases : [{ label: "", variants: method.variants }]).map((each) => {
      const options = each.variants.flatMap(({ shape }) => optionsOf(shape));
      return [each.label, options.length === 1 ? options[0] : { kind: "union", options }];
    }),
  );
}

function diffMethod(before: Method, after: Method): Change[] {
  const params = new Comparison(after.name, "parameter");
  params.fields(before.params, after.params, "");
  after.params.forEach(({ name }, position) => {
    const old = before.params.findIndex((param) => param.name === name);
    if (old < 0 || old === position) return;
    params.note("changed", name, `position ${old + 1} is now ${position + 1}`, true);
  });
  const fields = new Comparison(after.name, "field");
  const [old, now] = [resultsOf(before), resultsOf(after)];
  for (const label of new Set([...old.keys(), ...now.keys()])) {
    const [was, is, path] = [old.get(label), now.get(label), label && `(${label})`];
    if (was && is) fields.shapes(was, is, path);
    else fields.note(is ? "added" : "removed", path, "a form of the result", !is);
  }
  return [...params.changes, ...fields.changes];
}

/** What changed from `before` to `after`, by method. Prose does not count. */
export function diffSpecs(before: Spec, after: Spec): Change[] {
  const [old, now] = [before, after]
    .map(({ methods }) => new Map(methods.map((method) => [method.name, method])));
  return [...new Set([...old.keys(), ...now.keys()])].sort().flatMap((method): Change[] => {
    const [was, is] = [old.get(method), now.get(method)];
    if (was && is) return diffMethod(was, is);
    const change = is ? "added" : "removed";
    return [{ change, what: "method", method, path: "", detail: "", breaking: !is }];
  });
}
