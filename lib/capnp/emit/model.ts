// A compiled schema, as the emitter needs it. As in schema.capnp, a node is any declaration, or a
// file.

import type { Field, Primitives, StructLayout } from "../schema.ts";

/**
 * What the generic parameters of a type are bound to, by the id of the node that declares them.
 * `inherit` means that they are the parameters of the node in which the type is used.
 */
export type Brand = Map<bigint, TypeRef[] | "inherit">;

/** A use of a struct, an enum or an interface. */
export interface NodeRef {
  kind: "node";
  id: bigint;
  brand: Brand;
}

/** A use of a generic parameter. */
export interface ParameterRef {
  kind: "parameter";
  /** The id of the node that declares the parameter. */
  scope: bigint;
  index: number;
}

/** A use of any type. */
export type TypeRef =
  | { kind: "builtin"; name: keyof Primitives | "capability" }
  | { kind: "list"; element: TypeRef }
  | ParameterRef
  | NodeRef;

export interface SchemaField extends Omit<Field, "type"> {
  type: TypeRef;
  /** What `$Json.discriminator` says, if the field is a named union. */
  discriminator: StructLayout["discriminator"];
}

export interface SchemaMethod {
  name: string;
  params: NodeRef;
  results: NodeRef;
}

/** The part of a node that depends on its kind. */
export type NodeBody =
  | { kind: "file" }
  | { kind: "annotation" }
  | { kind: "struct"; layout: Omit<StructLayout, "name">; fields: SchemaField[] }
  | { kind: "enum"; names: string[]; jsonNames: string[] }
  | { kind: "interface"; methods: SchemaMethod[]; parents: NodeRef[] }
  | { kind: "const"; type: TypeRef; value: Field["default"] };

export type SchemaNode = NodeBody & {
  id: bigint;
  /** Its name inside its scope. For a file, this is its path. */
  name: string;
  /** The id of the node that it is declared in. For a file, this is zero. */
  scope: bigint;
  /** The names of its own generic parameters. */
  parameters: string[];
  doc: string;
  /** The comments on its fields, enumerants or methods, in their order. */
  memberDocs: string[];
};

export type NodeOfKind<Kind extends NodeBody["kind"]> = SchemaNode & { kind: Kind };

/** What the `capnp` program hands to a code generator. */
export interface CodeGeneratorRequest {
  nodes: Map<bigint, SchemaNode>;
  /** The ids of the files that were asked for. */
  files: bigint[];
}
