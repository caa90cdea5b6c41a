// Reduces the unions of the model to what a Rust type can say plainly.

import {
  alternativesOf,
  type Field,
  type NumberShape,
  type ObjectShape,
  type Shape,
  unionOf,
} from "../model.ts";

/** The kind of JSON value that a shape has. A literal has the kind of its value. */
export function jsonKindOf(shape: Shape): string {
  return shape.kind === "literal" ? typeof shape.value : shape.kind;
}

/** The alternatives of `shape` that hold a value, which are all but `null` and `never`. */
export function valuesOf(shape: Shape): Shape[] {
  return alternativesOf(shape).filter(({ kind }) => kind !== "null" && kind !== "never");
}

export function isNullable(shape: Shape): boolean {
  return alternativesOf(shape).some(({ kind }) => kind === "null");
}

/** Whether `shape` is an object with keys of the caller's choice, and no named field. */
export function isMap(shape: Shape): shape is ObjectShape & { rest: Shape } {
  return shape.kind === "object" && shape.fields.length === 0 && shape.rest !== undefined;
}

/** The strings that `shape` can be, or `undefined` if it is not a closed set of strings. */
export function stringsOf(shape: Shape): string[] | undefined {
  const strings: string[] = [];
  for (const each of alternativesOf(shape)) {
    if (each.kind === "string" && each.values) strings.push(...each.values);
    else if (each.kind === "literal" && typeof each.value === "string") strings.push(each.value);
    else return undefined;
  }
  return strings;
}

/** The number of an amount or a fee rate, which the node also takes as a string. */
export function moneyOf(shape: Shape): NumberShape | undefined {
  const [number, ...others] = valuesOf(shape).filter(({ kind }) => kind !== "string");
  if (number?.kind !== "number" || others.length > 0) return undefined;
  const isMoney = number.unit === "BTC" || number.unit === "BTC/kvB" || number.unit === "sat/vB";
  return isMoney ? number : undefined;
}

/** One object that holds what any of `objects` can. A field that some lack is optional. */
export function mergeObjects(objects: readonly ObjectShape[]): ObjectShape {
  const forms = new Map<string, Field[]>();
  for (const field of objects.flatMap(({ fields }) => fields)) {
    forms.set(field.name, [...forms.get(field.name) ?? [], field]);
  }
  const fields = [...forms.values()].map((all): Field => {
    const present = all.filter(({ shape }) => shape.kind !== "never");
    if (present.length === 0) return all[0];
    return {
      ...present[0],
      shape: unionOf(present.map(({ shape }) => shape)),
      optional: present.length < objects.length || present.some(({ optional }) => optional),
    };
  });
  const rests = objects.flatMap(({ rest }) => rest ?? []);
  return { kind: "object", fields, rest: rests.length > 0 ? unionOf(rests) : undefined };
}

/** The field whose one string tells `objects` apart, with that string for each object. */
export function findTag(
  objects: readonly ObjectShape[],
): { name: string; values: string[] } | undefined {
  for (const { name } of objects[0].fields) {
    const values = objects.flatMap(({ fields }) => {
      const field = fields.find((each) => each.name === name && !each.optional);
      const strings = field && stringsOf(field.shape);
      return strings?.length === 1 ? strings : [];
    });
    if (new Set(values).size === objects.length) return { name, values };
  }
  return undefined;
}
