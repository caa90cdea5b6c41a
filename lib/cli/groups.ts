import type { CommandGroup } from "./command.ts";

/** The first words of `btc`, in the order of its help. */
export const GROUPS: Readonly<Record<string, CommandGroup>> = {
  call: { summary: "call a method, as bitcoin-cli does", load: () => import("./call/command.ts") },
  codegen: { summary: "generate typed clients from specs", load: () => import("./codegen.ts") },
  spec: { summary: "export, compare and list specs", load: () => import("./spec.ts") },
  watch: {
    summary: "follow the chain, the mempool, an address, a coin, a wallet or fees",
    load: () => import("./watch/command.ts"),
  },
  broadcast: {
    summary: "send a signed transaction until it is confirmed",
    load: () => import("./broadcast.ts"),
  },
  ipc: { summary: "inspect and call the IPC socket", load: () => import("./ipc.ts") },
  gateway: {
    summary: "lend a node to another machine",
    load: () => import("./gateway/command.ts"),
  },
  capnp: {
    summary: "generate bindings from Cap'n Proto schemas",
    load: () => import("./capnp.ts"),
  },
  doctor: {
    summary: "find out why a node cannot be reached",
    load: () => import("./doctor/command.ts"),
  },
  completions: {
    summary: "print completions for bash, zsh or fish",
    async load() {
      const { completionsCommand } = await import("./completions.ts");
      return { commands: [completionsCommand(GROUPS)] };
    },
  },
};
