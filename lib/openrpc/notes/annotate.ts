// Puts our own comments on the methods that are used most. The shipped specs have no prose of
// Core's, so these are what a reader of the shipped clients sees.

import { type Field, innerShapes, type Method, type Shape, type Spec } from "../model.ts";
import { SUMMARIES } from "../summaries.ts";
import { type MethodNotes, NODE_NOTES, type Notes } from "./node.ts";
import { WALLET_NOTES } from "./wallet.ts";

export const METHOD_NOTES: ReadonlyMap<string, MethodNotes> = new Map([
  ...Object.entries(NODE_NOTES),
  ...Object.entries(WALLET_NOTES),
]);

function annotateFields(fields: readonly Field[], notes: Notes): void {
  for (const field of fields) {
    if (!Object.hasOwn(notes, field.name)) continue;
    const note = notes[field.name];
    field.description ||= typeof note === "string" ? note : note[0];
    if (typeof note !== "string") annotateShape(field.shape, note[1]);
  }
}

function annotateShape(shape: Shape, notes: Notes): void {
  if (shape.kind === "object") annotateFields(shape.fields, notes);
  for (const inner of innerShapes(shape)) annotateShape(inner, notes);
}

function annotateMethod(method: Method, { about, params, result, returns }: MethodNotes): void {
  if (about) method.description ||= `${SUMMARIES.get(method.name)} ${about}`;
  if (params) annotateFields(method.params, params);
  for (const variant of method.variants) {
    if (result) annotateShape(variant.shape, result);
    if (returns) variant.description ||= returns;
  }
}

/** Adds our comments to `spec` in place, wherever it has no prose of its own, and gives it back. */
export function annotate(spec: Spec): Spec {
  for (const method of spec.methods) {
    const notes = METHOD_NOTES.get(method.name);
    if (notes) annotateMethod(method, notes);
  }
  return spec;
}
