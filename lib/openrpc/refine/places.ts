// The way in which the tables of this folder point at a part of a method.

import { innerShapes, type Method, type Shape } from "../model.ts";

/** A parameter, a result, or a field at any depth inside one. */
export interface Place {
  method: string;
  /** The name of the parameter, or `undefined` for the result. */
  param: string | undefined;
  /** The fields that lead on from there. Arrays, unions and maps add no step. */
  fields: readonly string[];
}

/** What stands at a place: a parameter, a field, or a variant of a result. */
export interface Target {
  shape: Shape;
  optional?: boolean;
}

/** Points at a parameter, or through `fields` at a member inside it. */
export function inParam(method: string, param: string, ...fields: string[]): Place {
  return { method, param, fields };
}

/** Points at a result, or through `fields` at a member inside it. */
export function inResult(method: string, ...fields: string[]): Place {
  return { method, param: undefined, fields };
}

/** `shape`, and the shapes inside it that no field leads to, such as the item of an array. */
export function shapesWithin(shape: Shape): Shape[] {
  return [shape, ...innerShapes(shape).flatMap(shapesWithin)];
}

function fieldsNamed(name: string, { shape }: Target): Target[] {
  return shapesWithin(shape)
    .flatMap((inner) => "fields" in inner ? inner.fields : [])
    .filter((field) => field.name === name);
}

/** Finds what stands at `place`. A field may be there in several variants of a result. */
export function findTargets(method: Method | undefined, place: Place): Target[] {
  if (method === undefined) return [];
  let targets: Target[] = place.param === undefined
    ? method.variants
    : method.params.filter(({ name }) => name === place.param);
  for (const name of place.fields) {
    targets = targets.flatMap((target) => fieldsNamed(name, target));
  }
  return targets;
}

/** The shapes of one kind at `place`, also where they are items or alternatives. */
export function findShapes<Kind extends Shape["kind"]>(
  methods: ReadonlyMap<string, Method>,
  place: Place,
  kind: Kind,
): (Shape & { kind: Kind })[] {
  return findTargets(methods.get(place.method), place)
    .flatMap(({ shape }) => shapesWithin(shape))
    .filter((shape): shape is Shape & { kind: Kind } => shape.kind === kind);
}
