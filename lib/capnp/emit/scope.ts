// Gives the nodes of a schema their names in one TypeScript module.

import { SpecError } from "../../common/errors.ts";
import { identifier, Namespace, pascalCase } from "../../emit/identifiers.ts";
import type { CodeGeneratorRequest, NodeRef, SchemaNode } from "./model.ts";

/** The two names of a node. An enum and a constant have the same name twice. */
export interface NodeNames {
  /** The name of its descriptor, and of the type that it is read as: `Foo`. */
  main: string;
  /** The name of the type that it is written from or served by: `FooInit` or `FooServer`. */
  input: string;
}

export interface GenericParameter {
  /** The id of the node that declares it. */
  scope: bigint;
  index: number;
  /** Its name in TypeScript. */
  name: string;
}

/** Gives the module that has the bindings of a schema file, if there is one. */
export type ModuleLookup = (schemaPath: string) => string | undefined;

/** The names that the emitted code uses itself, so that no node may have them. */
const NAMES_IN_USE = [
  "capnp",
  "Uint8Array",
  "Omit",
  "Record",
  "Infinity",
  "NaN",
  "Promise",
  "Array",
];

export class ModuleScope {
  /**
   * The nodes that the module must declare. Asking for the name of a node whose file has no module
   * adds that node, so this set grows while the module is written.
   */
  readonly declared = new Set<SchemaNode>();
  /** The name under which each other module is imported, by its path. It grows in the same way. */
  readonly imports = new Map<string, string>();
  readonly #nodes: Map<bigint, SchemaNode>;
  readonly #file: SchemaNode;
  readonly #moduleOf: ModuleLookup;
  /** The names that are taken in each module, by the node of its file. */
  readonly #namespaces = new Map<SchemaNode, Namespace>();
  readonly #names = new Map<SchemaNode, NodeNames>();

  constructor(request: CodeGeneratorRequest, fileId: bigint, moduleOf: ModuleLookup) {
    this.#nodes = request.nodes;
    this.#file = this.node(fileId);
    this.#moduleOf = moduleOf;

    const declarations = this.#sortedDeclarations();
    for (const node of declarations) {
      if (this.#fileOf(node) === this.#file) this.declared.add(node);
    }
    // The nodes of other modules are named too, by the same rules, to learn what those call them.
    this.#nameAll(
      declarations.filter((node) => this.declared.has(node) || this.#foreignModule(node)),
    );
  }

  node(id: bigint): SchemaNode {
    const node = this.#nodes.get(id);
    if (node) return node;
    const hexId = id.toString(16);
    throw new SpecError(`Cannot generate bindings: the compiler left out the type 0x${hexId}`);
  }

  /** Gives a node's name in the schema, such as `Calculator.Value`. */
  displayName(node: SchemaNode): string {
    return this.#lineage(node).slice(1).map(({ name }) => name).join(".");
  }

  /** Gives the names by which this module refers to a node, and has it declared or imported. */
  names(node: SchemaNode): NodeNames {
    const names = this.#names.get(node) ?? this.#completeNames(node, this.#claimMainName(node));
    const module = this.#foreignModule(node);
    if (module === undefined) {
      this.declared.add(node);
      return names;
    }
    const alias = this.#importAlias(module);
    return { main: `${alias}.${names.main}`, input: `${alias}.${names.input}` };
  }

  /** Gives the generic parameters of a node and of the nodes around it. An enum needs none. */
  parameters(node: SchemaNode): GenericParameter[] {
    if (node.kind === "enum") return [];
    const namespace = new Namespace();
    return this.#lineage(node).flatMap(({ id, parameters }) =>
      parameters.map((name, index) => ({ scope: id, index, name: namespace.claim(`_${name}`) }))
    );
  }

  /** Gives a reference to `node` from inside itself, where its generic parameters stay open. */
  selfReference(node: SchemaNode): NodeRef {
    const brand = new Map(this.#lineage(node).map(({ id }) => [id, "inherit" as const]));
    return { kind: "node", id: node.id, brand };
  }

  /** Gives the types and the constants of all files, sorted by their full names. */
  #sortedDeclarations(): SchemaNode[] {
    return [...this.#nodes.values()]
      .filter(({ kind }) => kind !== "file" && kind !== "annotation")
      .map((node) => ({ node, fullName: this.#lineage(node).map(({ name }) => name).join(" ") }))
      .sort((a, b) => a.fullName < b.fullName ? -1 : 1)
      .map(({ node }) => node);
  }

  /**
   * Where two nodes want one name, an outer type wins over a nested one. A name from the schema
   * wins over a derived one such as `FooInit`.
   */
  #nameAll(nodes: SchemaNode[]): void {
    const outerFirst = nodes.toSorted((a, b) => this.#lineage(a).length - this.#lineage(b).length);
    const mainNames = outerFirst.map((node) => this.#claimMainName(node));
    outerFirst.forEach((node, index) => this.#completeNames(node, mainNames[index]));
  }

  #claimMainName(node: SchemaNode): string {
    const typeName = pascalCase(this.displayName(node));
    const name = node.kind === "const" ? typeName[0].toLowerCase() + typeName.slice(1) : typeName;
    return this.#namespaceOf(node).claim(identifier(name));
  }

  /** Derives the second name of a node from its main name, and records both. */
  #completeNames(node: SchemaNode, main: string): NodeNames {
    const names = { main, input: main };
    if (node.kind === "struct") names.input = this.#namespaceOf(node).claim(`${main}Init`);
    if (node.kind === "interface") names.input = this.#namespaceOf(node).claim(`${main}Server`);
    this.#names.set(node, names);
    return names;
  }

  #importAlias(module: string): string {
    let alias = this.imports.get(module);
    if (alias === undefined) {
      const stem = module.replace(/^.*\//, "").replace(/\.ts$/, "");
      alias = this.#namespaceOf(this.#file).claim(identifier(stem));
      this.imports.set(module, alias);
    }
    return alias;
  }

  /** Gives the namespace of the module that declares `node`. */
  #namespaceOf(node: SchemaNode): Namespace {
    const file = this.#foreignModule(node) === undefined ? this.#file : this.#fileOf(node);
    let namespace = this.#namespaces.get(file);
    if (namespace === undefined) {
      namespace = new Namespace(NAMES_IN_USE);
      this.#namespaces.set(file, namespace);
    }
    return namespace;
  }

  /** Gives the module that declares `node`, unless that is this one. */
  #foreignModule(node: SchemaNode): string | undefined {
    const file = this.#fileOf(node);
    return file === this.#file ? undefined : this.#moduleOf(file.name);
  }

  #fileOf(node: SchemaNode): SchemaNode {
    return this.#lineage(node)[0];
  }

  /** Gives the file of `node`, then the types around it from the outside in, and then `node`. */
  #lineage(node: SchemaNode): SchemaNode[] {
    const parent = this.#nodes.get(node.scope);
    return parent ? [...this.#lineage(parent), node] : [node];
  }
}
