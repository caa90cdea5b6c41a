import { type CallKind, METHOD_GROUPS } from "./methods.ts";

export type { CallKind, CallQueue } from "./methods.ts";

const UNKNOWN: CallKind = { queue: "work", isRead: false, scope: "unknown" };
const LONG_POLL: CallKind = { queue: "wait", isRead: true, scope: "node" };
const SCAN_CONTROL: CallKind = { queue: "urgent", isRead: false, scope: "node" };

const KINDS = new Map<string, CallKind>();
for (const { methods, ...kind } of METHOD_GROUPS) {
  for (const method of methods) KINDS.set(method, kind);
}

/** What a call does, judged by its method and the JSON text of its parameters. */
export function kindOf(method: string, params: string = ""): CallKind {
  if (method === "getblocktemplate" && params.includes('"longpollid"')) return LONG_POLL;
  // Asking how far a scan is, or ending it, must not queue behind the scan.
  const isScan = method === "scantxoutset" || method === "scanblocks";
  if (isScan && /"(status|abort)"/.test(params)) return SCAN_CONTROL;
  return KINDS.get(method) ?? UNKNOWN;
}

/** What a batch does. However quick its members are, their count may make it slow. */
export function kindOfBatch(members: readonly { readonly kind: CallKind }[]): CallKind {
  const hasScope = (scope: CallKind["scope"]): boolean =>
    members.some(({ kind }) => kind.scope === scope);
  return {
    queue: members.some(({ kind }) => kind.queue === "wait") ? "wait" : "work",
    isRead: members.every(({ kind }) => kind.isRead),
    scope: (["wallet", "unknown"] as const).find(hasScope) ?? "node",
  };
}
