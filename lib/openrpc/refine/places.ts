// The way in which the tables of this folder point at a part of a method.

/** A parameter, a result, or a field at any depth inside one. */
export interface Place {
  method: string;
  /** The name of the parameter, or `undefined` for the result. */
  param: string | undefined;
  /** The fields that lead on from there, as `walkShape` spells them. Arrays add no step. */
  path: string;
}

function pathOf(fields: readonly string[]): string {
  return fields.map((name) => `.${name}`).join("");
}

/** Points at a parameter, or through `fields` at a member inside it. */
export function inParam(method: string, param: string, ...fields: string[]): Place {
  return { method, param, path: pathOf(fields) };
}

/** Points at a result, or through `fields` at a member inside it. */
export function inResult(method: string, ...fields: string[]): Place {
  return { method, param: undefined, path: pathOf(fields) };
}
