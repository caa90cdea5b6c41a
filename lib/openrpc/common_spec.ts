// Makes the spec of what several versions have in common, from which the portable client comes.
// A call that it allows is one that each version takes, and a reply of any version fits its result.

import { SpecError } from "../common/errors.ts";
import {
  alternativesOf,
  type Field,
  indexByName,
  type Method,
  type ObjectShape,
  type Param,
  type Shape,
  type Spec,
  type StringShape,
  unionOf,
} from "./model.ts";
import { fitFlag, fitGuarantee } from "./refine/narrowing.ts";
import { parseVersion } from "./version.ts";

/** Parameters keep only what both versions take, and results allow what either sends. */
type Use = "param" | "result";

function isSame(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** Merges one method of two versions. It refuses a difference that no type can bridge. */
class MethodMerger {
  readonly #older: Method;
  readonly #newer: Method;

  constructor(older: Method, newer: Method) {
    this.#older = older;
    this.#newer = newer;
  }

  merge(): Method {
    const older = this.#older;
    const newer = this.#newer;
    if (older.variants.length !== newer.variants.length) this.#refuse("the forms of its result");
    const variants = newer.variants.map((variant, index) => ({
      ...variant,
      shape: this.#shape(older.variants[index].shape, variant.shape, "result"),
    }));
    const method = { ...newer, params: this.#params(), variants };
    const guarantees = (newer.guarantees ?? [])
      .filter(({ label }) => older.guarantees?.some((each) => each.label === label))
      .flatMap((guarantee) => fitGuarantee(method, guarantee) ?? []);
    return { ...method, guarantees };
  }

  #refuse(what: string): never {
    throw new SpecError(`Cannot merge the versions of ${this.#newer.name}: they differ in ${what}`);
  }

  /** Parameters go by position, so the common ones end where two versions first differ. */
  #params(): Param[] {
    const params: Param[] = [];
    for (const [index, newer] of this.#newer.params.entries()) {
      const older = this.#older.params.at(index);
      if (older?.name !== newer.name) break;
      const aliases = newer.aliases.filter((alias) => older.aliases.includes(alias));
      params.push({ ...newer, ...this.#field(older, newer, "param"), aliases });
    }
    this.#checkNoneRequired(this.#older.params.slice(params.length));
    this.#checkNoneRequired(this.#newer.params.slice(params.length));
    return params;
  }

  #checkNoneRequired(dropped: readonly Field[]): void {
    const required = dropped.find((field) => !field.optional);
    if (required) this.#refuse(`the required ${required.name}`);
  }

  #field(older: Field, newer: Field, use: Use): Field {
    const shape = this.#shape(older.shape, newer.shape, use);
    const optional = use === "param"
      ? older.optional && newer.optional
      : older.optional || newer.optional;
    const field = { ...newer, shape, optional };
    if (!isSame([older.default, older.defaultHint], [newer.default, newer.defaultHint])) {
      field.default = undefined;
      field.defaultHint = optional ? "depends on the version" : undefined;
    }
    return field;
  }

  #fields(older: readonly Field[], newer: readonly Field[], use: Use): Field[] {
    const olderByName = indexByName(older);
    const newerByName = indexByName(newer);
    if (use === "param") {
      this.#checkNoneRequired(older.filter(({ name }) => !newerByName.has(name)));
      this.#checkNoneRequired(newer.filter(({ name }) => !olderByName.has(name)));
    }
    return newer.filter(({ name }) => olderByName.has(name))
      .map((field) => this.#field(olderByName.get(field.name)!, field, use));
  }

  /** Each alternative is paired with the other version's first unpaired one of its kind. */
  #shape(older: Shape, newer: Shape, use: Use): Shape {
    const unpaired = [...alternativesOf(older)];
    const merged: Shape[] = [];
    for (const shape of alternativesOf(newer)) {
      const index = unpaired.findIndex(({ kind }) => kind === shape.kind);
      if (index >= 0) merged.push(this.#sameKind(unpaired.splice(index, 1)[0], shape, use));
      else if (use === "result") merged.push(shape);
    }
    if (use === "result") merged.push(...unpaired);
    if (merged.length === 0) this.#refuse("the type of a parameter");
    return unionOf(merged);
  }

  #sameKind(older: Shape, newer: Shape, use: Use): Shape {
    if (older.kind === "array" && newer.kind === "array") {
      return { kind: "array", item: this.#shape(older.item, newer.item, use) };
    }
    if (older.kind === "tuple" && newer.kind === "tuple") {
      return { kind: "tuple", fields: this.#fields(older.fields, newer.fields, use) };
    }
    if (older.kind === "object" && newer.kind === "object") return this.#object(older, newer, use);
    if (older.kind === "string" && newer.kind === "string") return mergeStrings(older, newer);
    if (older.kind === "number" && newer.kind === "number") {
      if (older.unit && newer.unit && older.unit !== newer.unit) this.#refuse("a unit");
      return { ...older, ...newer };
    }
    if (!isSame(older, newer)) this.#refuse("a constant");
    return newer;
  }

  #object(older: ObjectShape, newer: ObjectShape, use: Use): ObjectShape {
    const object = { ...newer, fields: this.#fields(older.fields, newer.fields, use) };
    object.rest = older.rest && newer.rest && this.#shape(older.rest, newer.rest, use);
    object.flag = older.flag && fitFlag(object, newer.flag);
    return object;
  }
}

function mergeStrings(older: StringShape, newer: StringShape): StringShape {
  const values = older.values && newer.values && [...new Set([...older.values, ...newer.values])];
  return { ...newer, values, isSinglePath: older.isSinglePath && newer.isSinglePath };
}

function commonMethods(older: readonly Method[], newer: readonly Method[]): Method[] {
  const olderByName = indexByName(older);
  return newer.filter(({ name }) => olderByName.has(name))
    .map((method) => new MethodMerger(olderByName.get(method.name)!, method).merge());
}

/** The methods, parameters and fields that all of `specs` have. They must have the oldest first. */
export function commonSpec(specs: readonly Spec[]): Spec {
  const lines = specs.map(({ version }) => parseVersion(version)?.major);
  return {
    title: specs[0].title,
    version: `${lines[0]} to ${lines.at(-1)}`,
    methods: specs.map(({ methods }) => methods).reduce(commonMethods),
  };
}
