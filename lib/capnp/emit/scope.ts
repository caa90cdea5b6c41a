// Names a schema's nodes in one TypeScript file, and writes references to them.

import { SpecError } from "../../common/errors.ts";
import { identifier, Namespace, pascalCase } from "../../emit/identifiers.ts";
import { literal } from "../../emit/source_text.ts";
import type { Reference, Request, SchemaNode, TypeRef } from "./request.ts";

/** What a node is called: as a value and when read, and when written or served. */
export interface Names {
  main: string;
  other: string;
}

/** A generic parameter. */
export interface Parameter {
  scope: bigint;
  index: number;
  name: string;
}

const TAKEN = ["capnp", "Uint8Array", "Omit", "Record", "Infinity", "NaN", "Promise", "Array"];

const BUILTIN_TYPES: Record<string, [read: string, written: string]> = {
  void: ["null", "null"],
  bool: ["boolean", "boolean"],
  int64: ["bigint", "bigint | number"],
  uint64: ["bigint", "bigint | number"],
  text: ["string", "string"],
  data: ["Uint8Array", "Uint8Array"],
  any: ["capnp.AnyPointer | null", "capnp.AnyPointer | null"],
  capability: ["capnp.Client | null", "capnp.Client | null"],
};

export class Scope {
  /** The nodes to declare. It grows as types of files that have no module of their own are met. */
  readonly declared = new Set<SchemaNode>();
  /** The name under which each module is imported, by its path. */
  readonly imports = new Map<string, string>();
  readonly #nodes: Request["nodes"];
  readonly #file: SchemaNode;
  readonly #moduleOf: (schemaPath: string) => string | undefined;
  readonly #spaces = new Map<SchemaNode, Namespace>();
  readonly #names = new Map<SchemaNode, Names>();

  constructor(
    { nodes }: Request,
    file: bigint,
    moduleOf: (schemaPath: string) => string | undefined,
  ) {
    this.#nodes = nodes;
    this.#file = this.node(file);
    this.#moduleOf = moduleOf;
    const key = (node: SchemaNode): string => this.#lineage(node).map(({ name }) => name).join(" ");
    const all = [...nodes.values()].filter(({ kind }) => kind !== "file" && kind !== "annotation")
      .map((node) => ({ node, key: key(node), depth: this.#lineage(node).length }))
      .sort((a, b) => a.key < b.key ? -1 : 1);
    for (const { node } of all) if (this.#lineage(node)[0] === this.#file) this.declared.add(node);
    // Outer types choose their names first, and all before any name is derived from another.
    const named = all.toSorted((a, b) => a.depth - b.depth).map(({ node }) => node)
      .filter((node) => this.declared.has(node) || this.#module(node) !== undefined);
    const mains = named.map((node) => this.#claim(node));
    named.forEach((node, at) => this.#complete(node, mains[at]));
  }

  node(id: bigint): SchemaNode {
    const node = this.#nodes.get(id);
    if (node) return node;
    throw new SpecError(
      `Cannot generate bindings: the compiler left out the type 0x${id.toString(16)}`,
    );
  }

  /** Its name in the schema, such as `Calculator.Value`. */
  displayName(node: SchemaNode): string {
    return this.#lineage(node).slice(1).map(({ name }) => name).join(".");
  }

  names(node: SchemaNode): Names {
    const names = this.#names.get(node) ?? this.#complete(node, this.#claim(node));
    const module = this.#module(node);
    if (module === undefined) {
      this.declared.add(node);
      return names;
    }
    if (!this.imports.has(module)) {
      const stem = identifier(module.replace(/^.*\/|\.ts$/g, ""));
      this.imports.set(module, this.#space(this.#file).claim(stem));
    }
    const prefix = this.imports.get(module) + ".";
    return { main: prefix + names.main, other: prefix + names.other };
  }

  /** The generic parameters of a node, and of those around it. An enum needs none. */
  parameters(node: SchemaNode): Parameter[] {
    if (node.kind === "enum") return [];
    const names = new Namespace();
    return this.#lineage(node).flatMap(({ id, parameters }) =>
      parameters.map((name, index) => ({ scope: id, index, name: names.claim(`_${name}`) }))
    );
  }

  /** The type's descriptor, as an expression inside `owner`. */
  descriptor(type: TypeRef, owner: SchemaNode): string {
    if (type.kind === "builtin") {
      return type.name === "capability" ? "capnp.AnyCapability" : literal(type.name);
    }
    if (type.kind === "list") return `capnp.list(${this.descriptor(type.element, owner)})`;
    if (type.kind === "parameter") return this.#parameter(type, owner) ?? '"any"';
    const args = this.#arguments(type, owner).map((each) => this.descriptor(each, owner));
    return this.names(this.node(type.id)).main + (args.length > 0 ? `(${args.join(", ")})` : "");
  }

  /** The TypeScript type of that descriptor. */
  descriptorType(type: TypeRef, owner: SchemaNode): string {
    if (type.kind === "list") {
      return `capnp.ListType<${this.valueType(type.element, owner, false, true)}, ${
        this.valueType(type.element, owner, true, true)
      }>`;
    }
    if (type.kind !== "node") {
      return this.descriptor(type, owner).replace(/^capnp\./, "typeof capnp.");
    }
    const { main, other } = this.applied(type, owner);
    const { kind } = this.node(type.id);
    return kind === "enum"
      ? `capnp.EnumType<${main}>`
      : `capnp.${pascalCase(kind)}Type<${main}, ${other}>`;
  }

  /** The names of a node, with their type arguments. */
  applied(type: Reference, owner: SchemaNode): Names {
    const args = this.#arguments(type, owner).map((each) => this.descriptorType(each, owner));
    const [{ main, other }, suffix] = [
      this.names(this.node(type.id)),
      args.length > 0 ? `<${args.join(", ")}>` : "",
    ];
    return { main: main + suffix, other: other + suffix };
  }

  /**
   * The TypeScript type of a value. A struct that is `inline`, in a list or as a group, is never
   * null.
   */
  valueType(type: TypeRef, owner: SchemaNode, isWritten: boolean, inline = false): string {
    if (type.kind === "builtin") return BUILTIN_TYPES[type.name]?.[Number(isWritten)] ?? "number";
    if (type.kind === "parameter") {
      return `capnp.${isWritten ? "Init" : "Value"}<${this.descriptor(type, owner)}>`;
    }
    if (type.kind === "list") {
      const item = this.valueType(type.element, owner, isWritten, true);
      return `${isWritten ? "readonly " : ""}${/ \| |^readonly/.test(item) ? `(${item})` : item}[]`;
    }
    const [{ main, other }, { kind }] = [this.applied(type, owner), this.node(type.id)];
    if (kind === "enum") return main;
    if (kind === "interface") {
      return `${isWritten ? `capnp.Capability<${main}, ${other}>` : main} | null`;
    }
    return (isWritten ? other : main) + (inline ? "" : " | null");
  }

  /** A reference to `node` from inside itself. */
  own(node: SchemaNode): Reference {
    return {
      kind: "node",
      id: node.id,
      brand: new Map(this.#lineage(node).map(({ id }) => [id, "inherit"])),
    };
  }

  #parameter({ scope, index }: Omit<Parameter, "name">, owner: SchemaNode): string | undefined {
    return this.parameters(owner).find((each) => each.scope === scope && each.index === index)
      ?.name;
  }

  #arguments({ id, brand }: Reference, owner: SchemaNode): TypeRef[] {
    return this.parameters(this.node(id)).map(({ scope, index }): TypeRef => {
      const bound = brand.get(scope);
      const isInherited = bound === "inherit" && this.#parameter({ scope, index }, owner);
      if (isInherited) return { kind: "parameter", scope, index };
      return (bound !== "inherit" && bound?.[index]) || { kind: "builtin", name: "any" };
    });
  }

  /** The file, the types around `node`, and `node`. */
  #lineage(node: SchemaNode): SchemaNode[] {
    const parent = this.#nodes.get(node.scope);
    return parent ? [...this.#lineage(parent), node] : [node];
  }

  #module(node: SchemaNode): string | undefined {
    const [file] = this.#lineage(node);
    return file === this.#file ? undefined : this.#moduleOf(file.name);
  }

  #space(node: SchemaNode): Namespace {
    const file = this.#module(node) === undefined ? this.#file : this.#lineage(node)[0];
    if (!this.#spaces.has(file)) this.#spaces.set(file, new Namespace(TAKEN));
    return this.#spaces.get(file)!;
  }

  #claim(node: SchemaNode): string {
    const name = pascalCase(this.displayName(node));
    return this.#space(node).claim(
      identifier(node.kind === "const" ? name[0].toLowerCase() + name.slice(1) : name),
    );
  }

  #complete(node: SchemaNode, main: string): Names {
    const suffix = node.kind === "struct" ? "Init" : node.kind === "interface" && "Server";
    const names = { main, other: suffix ? this.#space(node).claim(main + suffix) : main };
    this.#names.set(node, names);
    return names;
  }
}
