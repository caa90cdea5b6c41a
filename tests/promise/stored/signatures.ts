// The signatures of 0.1.0, from the declarations that the compiler emitted for it. This file only
// has to type-check. A name inside a signature means today's type, which has its own line here.

import type * as btc from "@btc-toolkit/btc";
import type * as capnp from "@btc-toolkit/btc/capnp";
import type * as testing from "@btc-toolkit/btc/testing";

/** What the package gives today must do wherever the released type did. */
type Gives<Today extends Released, Released> = [Today, Released];

/** What a program wrote for the released type must still be accepted. */
type Takes<Today, Released extends Today> = [Today, Released];

export type Btc = [
  Takes<btc.CallOptions, { signal?: AbortSignal; timeout?: number }>,
  Gives<btc.AuthError, btc.BtcError & { readonly name: string }>,
  Gives<typeof btc.BtcError, new (message: string, options?: btc.BtcErrorOptions) => btc.BtcError>,
  Gives<btc.BtcError, Error & { readonly name: string; readonly sent: boolean }>,
  Takes<btc.BtcErrorOptions, { cause?: unknown; sent?: boolean }>,
  Gives<btc.ConfigError, btc.BtcError & { readonly name: string }>,
  Gives<btc.ConnectionError, btc.BtcError & { readonly name: string }>,
  Gives<btc.ProtocolError, btc.BtcError & { readonly name: string }>,
  Gives<
    typeof btc.RpcError,
    new (method: string, fault: { code: number; message: string }) => btc.RpcError
  >,
  Gives<
    btc.RpcError,
    btc.BtcError & { readonly name: string; readonly code: number; readonly method: string }
  >,
  Gives<btc.SpecError, btc.BtcError & { readonly name: string }>,
  Gives<btc.TimeoutError, btc.BtcError & { readonly name: string }>,
  Gives<btc.UnsupportedError, btc.BtcError & { readonly name: string }>,
  Gives<typeof btc.parseExact, (text: string, fields?: readonly string[]) => unknown>,
  Gives<typeof btc.stringifyExact, (value: unknown) => string>,
  Gives<typeof btc.connect, (options?: btc.ConnectOptions) => Promise<btc.RpcClient>>,
  Takes<
    btc.ConnectOptions,
    btc.NodeOptions & btc.ClientOptions & {
      ipc?: string;
      closeOnSignal?: boolean;
      signal?: AbortSignal;
    }
  >,
  Gives<
    btc.BatchHost,
    {
      call: (method: string, params?: btc.Params) => Promise<unknown>;
      callText: (method: string, params?: btc.Params) => Promise<string>;
    }
  >,
  Takes<
    btc.BatchHost,
    {
      call: (method: string, params?: btc.Params) => Promise<unknown>;
      callText: (method: string, params?: btc.Params) => Promise<string>;
    }
  >,
  Gives<btc.BatchResults<[Promise<number>]>, [PromiseSettledResult<number>]>,
  Takes<
    btc.ClientOptions,
    { wallet?: string; timeout?: number; wait?: number | boolean; join?: boolean }
  >,
  Gives<
    btc.RpcClient,
    AsyncDisposable & {
      [Symbol.asyncDispose]: () => Promise<void>;
      readonly signal: AbortSignal | undefined;
      call: (method: string, params?: btc.Params, options?: btc.CallOptions) => Promise<unknown>;
      callText: (method: string, params?: btc.Params, options?: btc.CallOptions) => Promise<string>;
      batch: <const Calls extends readonly unknown[]>(
        build: (host: btc.BatchHost) => Calls,
        options?: btc.CallOptions,
      ) => Promise<btc.BatchResults<Calls>>;
      wallet: (name: string) => btc.RpcClient;
      with: (options: btc.ViewOptions) => btc.RpcClient;
      close: () => Promise<void>;
    }
  >,
  Takes<btc.ViewOptions, btc.CallOptions & Pick<btc.ClientOptions, "wait">>,
  Gives<typeof btc.RpcErrorCode, {
    InvalidRequest: -32600;
    MethodNotFound: -32601;
    InvalidParams: -32602;
    InternalError: -32603;
    ParseError: -32700;
    MiscError: -1;
    ForbiddenBySafeMode: -2;
    TypeError: -3;
    WalletError: -4;
    InvalidAddressOrKey: -5;
    WalletInsufficientFunds: -6;
    OutOfMemory: -7;
    InvalidParameter: -8;
    ClientNotConnected: -9;
    ClientInInitialDownload: -10;
    WalletInvalidLabelName: -11;
    WalletKeypoolRanOut: -12;
    WalletUnlockNeeded: -13;
    WalletPassphraseIncorrect: -14;
    WalletWrongEncState: -15;
    WalletEncryptionFailed: -16;
    WalletAlreadyUnlocked: -17;
    WalletNotFound: -18;
    WalletNotSpecified: -19;
    DatabaseError: -20;
    DeserializationError: -22;
    ClientNodeAlreadyAdded: -23;
    ClientNodeNotAdded: -24;
    VerifyError: -25;
    VerifyRejected: -26;
    VerifyAlreadyInUtxoSet: -27;
    InWarmup: -28;
    ClientNodeNotConnected: -29;
    ClientInvalidIpOrSubnet: -30;
    ClientP2pDisabled: -31;
    MethodDeprecated: -32;
    ClientMempoolDisabled: -33;
    ClientNodeCapacityReached: -34;
    WalletAlreadyLoaded: -35;
    WalletAlreadyExists: -36;
    LimitExceeded: -37;
  }>,
  Takes<btc.HttpOptions, { headers?: Record<string, string>; ca?: string; maxReplySize?: number }>,
  Takes<btc.Params, readonly unknown[] | object>,
  Takes<
    btc.NodeOptions,
    btc.HttpOptions & {
      datadir?: string;
      chain?: btc.Network;
      conf?: string;
      url?: string | URL;
      user?: string;
      password?: string;
      cookieFile?: string;
      flags?: readonly string[];
    }
  >,
  Gives<typeof btc.addressToScript, (address: string, network: btc.Network) => Uint8Array>,
  Takes<btc.Network, "main" | "test" | "testnet4" | "signet" | "regtest">,
  Gives<
    typeof btc.scriptToAddress,
    (script: Uint8Array, network: btc.Network) => string | undefined
  >,
  Gives<typeof btc.fromSats, (sats: bigint | number) => number>,
  Gives<typeof btc.toSats, (btc: number | string) => bigint>,
  Gives<btc.Block, btc.BlockHeader & { transactions: btc.Transaction[] }>,
  Gives<typeof btc.decodeBlock, (bytes: Uint8Array) => btc.Block>,
  Gives<typeof btc.formatHash, (bytes: Uint8Array) => string>,
  Gives<typeof btc.parseHash, (text: string) => Uint8Array>,
  Gives<btc.BlockHeader, btc.HeaderFields & { hash: string }>,
  Gives<typeof btc.decodeHeader, (bytes: Uint8Array) => btc.BlockHeader>,
  Gives<typeof btc.encodeHeader, (header: btc.HeaderFields) => Uint8Array>,
  Gives<
    btc.HeaderFields,
    {
      version: number;
      previousHash: string;
      merkleRoot: string;
      time: number;
      bits: number;
      nonce: number;
    }
  >,
  Takes<
    btc.HeaderFields,
    {
      version: number;
      previousHash: string;
      merkleRoot: string;
      time: number;
      bits: number;
      nonce: number;
    }
  >,
  Gives<typeof btc.meetsTarget, (header: btc.HeaderFields) => boolean>,
  Gives<typeof btc.decodeHex, (text: string) => Uint8Array>,
  Gives<typeof btc.encodeHex, (bytes: Uint8Array) => string>,
  Gives<typeof btc.merkleRoot, (txids: readonly string[]) => string>,
  Gives<typeof btc.merkleRootFromPath, (coinbaseTxid: string, path: readonly string[]) => string>,
  Gives<typeof btc.decodeTransaction, (bytes: Uint8Array) => btc.Transaction>,
  Gives<typeof btc.encodeTransaction, (transaction: btc.TransactionFields) => Uint8Array>,
  Gives<btc.Transaction, btc.TransactionFields & { txid: string; weight: number; raw: Uint8Array }>,
  Gives<
    btc.TransactionFields,
    { version: number; inputs: btc.TxInput[]; outputs: btc.TxOutput[]; locktime: number }
  >,
  Takes<
    btc.TransactionFields,
    { version: number; inputs: btc.TxInput[]; outputs: btc.TxOutput[]; locktime: number }
  >,
  Gives<
    btc.TxInput,
    { txid: string; vout: number; scriptSig: Uint8Array; sequence: number; witness: Uint8Array[] }
  >,
  Takes<
    btc.TxInput,
    { txid: string; vout: number; scriptSig: Uint8Array; sequence: number; witness: Uint8Array[] }
  >,
  Gives<btc.TxOutput, { sats: bigint; script: Uint8Array }>,
  Takes<btc.TxOutput, { sats: bigint; script: Uint8Array }>,
  Gives<btc.Coin, btc.TxOutput & { height: number | null; coinbase: boolean }>,
  Gives<
    typeof btc.CapnpError,
    new (kind: btc.ExceptionKind, message: string, options?: btc.BtcErrorOptions) => btc.CapnpError
  >,
  Gives<btc.CapnpError, btc.BtcError & { readonly name: string; readonly kind: btc.ExceptionKind }>,
  Gives<btc.ExceptionKind, "failed" | "overloaded" | "disconnected" | "unimplemented">,
  Takes<btc.ExceptionKind, "failed" | "overloaded" | "disconnected" | "unimplemented">,
  Gives<btc.Client, Disposable & { readonly [Symbol.toStringTag]: string }>,
  Gives<btc.BlockRef, { height: number; hash: string }>,
  Takes<btc.BlockRef, { height: number; hash: string }>,
  Gives<btc.RawBlock, btc.BlockRef & { data: Uint8Array }>,
  Gives<
    btc.IpcChain,
    btc.ChainBlocks & {
      findCoins: (
        outpoints: readonly btc.Outpoint[],
        options?: btc.CallOptions,
      ) => Promise<(btc.Coin | null)[]>;
      isInMempool: (txid: string, options?: btc.CallOptions) => Promise<boolean>;
      hasDescendantsInMempool: (txid: string, options?: btc.CallOptions) => Promise<boolean>;
      isRBFOptIn: (transaction: Uint8Array, options?: btc.CallOptions) => Promise<boolean | null>;
      getTransactionAncestry: (txid: string, options?: btc.CallOptions) => Promise<btc.Ancestry>;
      requestMempoolTransactions: (options?: btc.CallOptions) => Promise<btc.Transaction[]>;
      broadcastTransaction: (
        transaction: Uint8Array,
        options?: btc.BroadcastOptions,
      ) => Promise<string>;
      estimateSmartFee: (
        blocks: number,
        options?: btc.CallOptions & { conservative?: boolean },
      ) => Promise<bigint | null>;
      estimateMaxBlocks: (options?: btc.CallOptions) => Promise<number>;
      mempoolMinFee: (options?: btc.CallOptions) => Promise<bigint>;
      relayMinFee: (options?: btc.CallOptions) => Promise<bigint>;
      relayIncrementalFee: (options?: btc.CallOptions) => Promise<bigint>;
      relayDustFee: (options?: btc.CallOptions) => Promise<bigint>;
      handleNotifications: (
        handler: btc.ChainNotifications,
        options?: { signal?: AbortSignal },
      ) => Promise<btc.Subscription>;
    }
  >,
  Gives<
    btc.ChainBlocks,
    {
      getHeight: (options?: btc.CallOptions) => Promise<number | null>;
      getBlockHash: (height: number, options?: btc.CallOptions) => Promise<string | null>;
      findBlock: <Field extends keyof btc.BlockFields = never>(
        hash: string,
        fields?: readonly Field[],
        options?: btc.CallOptions,
      ) => Promise<btc.FoundBlock<Field> | null>;
      findAncestorByHeight: <Field extends keyof btc.BlockFields = never>(
        hash: string,
        height: number,
        fields?: readonly Field[],
        options?: btc.CallOptions,
      ) => Promise<btc.FoundBlock<Field> | null>;
      findAncestorByHash: <Field extends keyof btc.BlockFields = never>(
        hash: string,
        ancestorHash: string,
        fields?: readonly Field[],
        options?: btc.CallOptions,
      ) => Promise<btc.FoundBlock<Field> | null>;
      findCommonAncestor: <Field extends keyof btc.BlockFields = never>(
        hash1: string,
        hash2: string,
        fields?: readonly Field[],
        options?: btc.CallOptions,
      ) => Promise<btc.FoundBlock<Field> | null>;
      findFirstBlockWithTimeAndHeight: <Field extends keyof btc.BlockFields = never>(
        minTime: number,
        minHeight: number,
        fields?: readonly Field[],
        options?: btc.CallOptions,
      ) => Promise<btc.FoundBlock<Field> | null>;
      findLocatorFork: (locator: readonly string[], options?: btc.CallOptions) => Promise<number>;
      findBlocksAfter: (
        hash: string,
        count: number,
        options?: btc.CallOptions,
      ) => Promise<btc.BlockRef[]>;
      getHeaders: (
        locator: readonly string[],
        options?: btc.CallOptions & { count?: number },
      ) => Promise<(btc.BlockHeader & btc.BlockRef)[]>;
      readBlocks: (
        refs: readonly btc.BlockRef[],
        options?: btc.ReadBlocksOptions,
      ) => AsyncGenerator<btc.RawBlock, void, undefined>;
      blocks: (
        first?: number,
        options?: btc.ReadBlocksOptions,
      ) => AsyncGenerator<btc.RawBlock, void, undefined>;
      haveBlockOnDisk: (height: number, options?: btc.CallOptions) => Promise<boolean>;
      hasBlocks: (hash: string, minHeight?: number, options?: btc.CallOptions) => Promise<boolean>;
      havePruned: (options?: btc.CallOptions) => Promise<boolean>;
      getPruneHeight: (options?: btc.CallOptions) => Promise<number | null>;
      isInitialBlockDownload: (options?: btc.CallOptions) => Promise<boolean>;
      guessVerificationProgress: (hash: string, options?: btc.CallOptions) => Promise<number>;
    }
  >,
  Gives<
    typeof btc.connectIpc,
    (address?: string, options?: btc.IpcOptions) => Promise<btc.IpcClient>
  >,
  Gives<
    btc.IpcClient,
    AsyncDisposable & {
      readonly path: string;
      readonly features: btc.IpcFeatures;
      readonly mining: btc.Mining;
      readonly chain: btc.IpcChain;
      readonly echo: btc.Echo;
      readonly rpc: btc.RpcClient;
      close: () => Promise<void>;
    }
  >,
  Takes<
    btc.IpcOptions,
    btc.NodeOptions & btc.ClientOptions & {
      signal?: AbortSignal;
      closeOnSignal?: boolean;
      trace?: (line: string) => void;
    }
  >,
  Gives<btc.Echo, { echo: (text: string, options?: btc.CallOptions) => Promise<string> }>,
  Gives<
    btc.IpcFeatures,
    {
      readonly layout: btc.IpcLayout;
      readonly echo: boolean;
      readonly mining: boolean;
      readonly rpc: boolean;
      readonly chain: boolean;
      readonly interrupt: boolean;
      readonly submitBlock: boolean;
      readonly getTransactions: boolean;
    }
  >,
  Takes<btc.IpcLayout, "30" | "31" | "32" | "chain-2026-02" | "chain-2026-05">,
  Gives<
    btc.BlockFields,
    {
      time: number;
      maxTime: number;
      mtpTime: number;
      inActiveChain: boolean;
      locator: string[];
      nextBlock: btc.BlockRef | null;
      data: Uint8Array | null;
    }
  >,
  Gives<btc.FoundBlock<"time">, btc.BlockRef & Pick<btc.BlockFields, "time">>,
  Takes<btc.CheckBlockOptions, btc.CallOptions & { checkMerkleRoot?: boolean; checkPow?: boolean }>,
  Takes<
    btc.CreateBlockOptions,
    btc.CallOptions & {
      useMempool?: boolean;
      blockReservedWeight?: number;
      coinbaseOutputMaxAdditionalSigops?: number;
      cooldown?: boolean;
    }
  >,
  Gives<
    btc.Mining,
    {
      isTestChain: (options?: btc.CallOptions) => Promise<boolean>;
      isInitialBlockDownload: (options?: btc.CallOptions) => Promise<boolean>;
      getTip: (options?: btc.CallOptions) => Promise<btc.BlockRef>;
      waitTipChanged: (currentTip: string, options?: btc.WaitOptions) => Promise<btc.BlockRef>;
      createNewBlock: (settings?: btc.CreateBlockOptions) => Promise<btc.BlockTemplate>;
      templates: (
        options?: btc.TemplateStreamOptions,
      ) => AsyncGenerator<btc.BlockTemplate, void, undefined>;
      checkBlock: (block: Uint8Array, settings?: btc.CheckBlockOptions) => Promise<btc.Verdict>;
      submitBlock: (block: Uint8Array, options?: btc.CallOptions) => Promise<btc.Verdict>;
      getTransactionsByTxID: (
        txids: readonly string[],
        options?: btc.CallOptions,
      ) => Promise<(Uint8Array | null)[]>;
      getTransactionsByWitnessID: (
        wtxids: readonly string[],
        options?: btc.CallOptions,
      ) => Promise<(Uint8Array | null)[]>;
    }
  >,
  Takes<
    btc.TemplateStreamOptions,
    Omit<btc.CreateBlockOptions, "timeout"> & { feeThreshold?: bigint }
  >,
  Takes<
    btc.ChainNotifications,
    {
      transactionAddedToMempool?: (transaction: btc.Transaction) => unknown;
      transactionRemovedFromMempool?: (
        transaction: btc.Transaction,
        reason: btc.RemovalReason,
      ) => unknown;
      blockConnected?: (block: btc.NotifiedBlock) => unknown;
      blockDisconnected?: (block: btc.NotifiedBlock) => unknown;
      updatedBlockTip?: () => unknown;
      chainStateFlushed?: (locator: string[]) => unknown;
    }
  >,
  Gives<btc.NotifiedBlock, btc.RawBlock & { previousHash: string }>,
  Takes<btc.RemovalReason, "expiry" | "sizelimit" | "reorg" | "block" | "conflict" | "replaced">,
  Gives<
    btc.Subscription,
    AsyncDisposable & { readonly closed: Promise<void>; close: () => Promise<void> }
  >,
  Gives<
    btc.BlockTemplate,
    AsyncDisposable & Disposable & {
      [Symbol.dispose]: () => void;
      [Symbol.asyncDispose]: () => Promise<void>;
      getBlockHeader: (options?: btc.CallOptions) => Promise<Uint8Array>;
      getBlock: (options?: btc.CallOptions) => Promise<Uint8Array>;
      getTxFees: (options?: btc.CallOptions) => Promise<bigint[]>;
      getTxSigops: (options?: btc.CallOptions) => Promise<number[]>;
      getCoinbaseTx: (options?: btc.CallOptions) => Promise<btc.CoinbaseTx>;
      getCoinbaseMerklePath: (options?: btc.CallOptions) => Promise<string[]>;
      submitSolution: (
        version: number,
        timestamp: number,
        nonce: number,
        coinbase: Uint8Array,
        options?: btc.CallOptions,
      ) => Promise<btc.Verdict>;
      waitNext: (options?: btc.WaitNextOptions) => Promise<btc.BlockTemplate | null>;
      interruptWait: () => void;
      keep: () => btc.BlockTemplate;
      close: () => void;
    }
  >,
  Gives<
    btc.CoinbaseTx,
    {
      version: number;
      sequence: number;
      scriptSigPrefix: Uint8Array;
      witness: Uint8Array | null;
      blockRewardRemaining: bigint;
      requiredOutputs: btc.TxOutput[];
      lockTime: number;
    }
  >,
  Gives<btc.Verdict, { accepted: boolean; reason: string; debug: string }>,
  Takes<btc.WaitNextOptions, btc.WaitOptions & { feeThreshold?: bigint }>,
  Takes<btc.WaitOptions, { signal?: AbortSignal; timeout?: number }>,
  Gives<btc.Outpoint, { txid: string; vout: number }>,
  Takes<btc.Outpoint, { txid: string; vout: number }>,
  Takes<btc.ReadBlocksOptions, btc.CallOptions & { maxBytes?: number }>,
  Takes<
    btc.BroadcastOptions,
    btc.CallOptions & { maxTxFee?: bigint; method?: "relay" | "mempool" }
  >,
  Gives<
    btc.Ancestry,
    { ancestors: number; clusterCount: number; ancestorSize: number; ancestorFees: bigint }
  >,
  Gives<
    typeof btc.listenIpc,
    (
      address: string,
      services?: btc.IpcServices,
      options?: btc.AddressOptions,
    ) => Promise<btc.IpcListener>
  >,
  Gives<
    typeof btc.connectIpcPeer,
    (address: string, options?: btc.AddressOptions & btc.CallOptions) => Promise<btc.IpcPeer>
  >,
  Gives<
    typeof btc.spawnIpc,
    (
      command: string,
      args?: readonly string[],
      options?: btc.CallOptions,
    ) => Promise<btc.IpcPeer & { pid: number }>
  >,
  Gives<
    typeof btc.serveParent,
    (args: readonly string[], services?: btc.IpcServices) => Promise<boolean>
  >,
  Takes<
    btc.IpcServices,
    {
      echo?: (text: string) => string | Promise<string>;
      executeRpc?: (request: string, uri: string, user: string) => string | Promise<string>;
      makeMining?: () => btc.Client;
      makeChain?: () => btc.Client;
    }
  >,
  Takes<btc.AddressOptions, Pick<btc.NodeOptions, "datadir" | "chain" | "conf" | "flags">>,
  Gives<btc.IpcListener, AsyncDisposable & { readonly path: string; close: () => Promise<void> }>,
  Gives<btc.IpcPeer, AsyncDisposable & { readonly echo: btc.Echo; close: () => Promise<void> }>,
  Takes<
    btc.ExportOptions,
    { docs?: boolean; fromHelp?: boolean; onWarning?: (message: string) => void }
  >,
  Gives<
    typeof btc.exportSpec,
    (node: btc.SpecHost, options?: btc.ExportOptions) => Promise<btc.OpenRpcDocument>
  >,
  Takes<btc.SpecHost, { call: (method: string, params: unknown[]) => Promise<unknown> }>,
  Gives<
    typeof btc.generate,
    (
      specPath: string,
      outDir: string,
      version: string,
      options?: btc.GenerateOptions,
    ) => Promise<void>
  >,
  Takes<btc.GenerateOptions, { onWarning?: (message: string) => void }>,
  Gives<
    btc.OpenRpcDocument,
    {
      openrpc: string;
      info: { title: string; version: string };
      methods: Record<string, unknown>[];
    }
  >,
  Gives<
    btc.AddressEvent,
    {
      type: "received" | "spent";
      txid: string;
      vout: number;
      sats: bigint;
      spentBy?: string;
      height: number | null;
      hash: string | null;
      reverted: boolean;
      cursor: string;
    }
  >,
  Takes<
    btc.AddressWatchOptions,
    btc.WalkOptions & btc.PollOptions & { confirmations?: number; mempool?: boolean }
  >,
  Gives<
    typeof btc.watchAddress,
    (
      node: btc.Watchable,
      target: string | Uint8Array,
      options?: btc.AddressWatchOptions,
    ) => btc.Stream<btc.AddressEvent>
  >,
  Gives<btc.BlockEvent, btc.BlockRef & { cursor: string; type: "connected" | "disconnected" }>,
  Gives<
    btc.BlockEvent<"decoded">,
    & btc.BlockRef
    & { cursor: string }
    & ({ type: "connected"; block: btc.Block } | { type: "disconnected"; block: btc.Block | null })
  >,
  Gives<btc.BlockForms, { raw: Uint8Array; decoded: btc.Block }>,
  Gives<
    typeof btc.followChain,
    <Form extends keyof btc.BlockForms | undefined = undefined>(
      node: btc.Watchable,
      options?: btc.FollowOptions<Form>,
    ) => btc.Stream<btc.BlockEvent<Form>>
  >,
  Takes<
    btc.FollowOptions<"decoded">,
    btc.WalkOptions & {
      blocks?: "decoded";
      confirmations?: number;
      maxBytes?: number;
      allowPruned?: boolean;
    }
  >,
  Gives<btc.MempoolEvent, { type: "added" | "removed"; txid: string }>,
  Takes<btc.MempoolOptions, btc.WatchOptions & btc.PollOptions & { existing?: boolean }>,
  Takes<btc.PollOptions, { interval?: number }>,
  Gives<
    typeof btc.watchMempool,
    (node: btc.Watchable, options?: btc.MempoolOptions) => btc.Stream<btc.MempoolEvent>
  >,
  Gives<
    btc.Stream<number>,
    AsyncIterableIterator<number> & AsyncDisposable & {
      return: () => Promise<IteratorResult<number>>;
    }
  >,
  Takes<btc.Watchable, btc.RpcClient | btc.IpcClient>,
  Takes<btc.WatchOptions, { signal?: AbortSignal; onStatus?: (status: btc.WatchStatus) => void }>,
  Takes<
    btc.WatchStatus,
    { type: "reconnecting"; error: Error; attempt: number; delay: number } | { type: "reconnected" }
  >,
  Gives<
    typeof btc.watchTips,
    (node: btc.Watchable, options?: btc.WatchOptions) => btc.Stream<btc.BlockRef>
  >,
  Gives<
    btc.TransactionEvent,
    {
      type: "mempool" | "confirmed" | "unconfirmed" | "replaced" | "dropped";
      txid: string;
      confirmations: number;
      height?: number;
      hash?: string;
      replacedBy?: string;
    }
  >,
  Takes<btc.TransactionOptions, btc.WalkOptions & btc.PollOptions>,
  Gives<
    typeof btc.watchTransaction,
    (
      node: btc.Watchable,
      txid: string,
      options?: btc.TransactionOptions,
    ) => btc.Stream<btc.TransactionEvent>
  >,
  Gives<btc.Progress, { cursor: string; height: number; tipHeight: number }>,
  Takes<
    btc.WalkOptions,
    btc.WatchOptions & { from?: string | number; onProgress?: (progress: btc.Progress) => void }
  >,
];

export type Capnp = [
  Gives<
    typeof capnp.BtcError,
    new (message: string, options?: capnp.BtcErrorOptions) => capnp.BtcError
  >,
  Gives<capnp.BtcError, Error & { readonly name: string; readonly sent: boolean }>,
  Takes<capnp.BtcErrorOptions, { cause?: unknown; sent?: boolean }>,
  Gives<
    typeof capnp.Connection,
    new (transport: capnp.Transport, options?: capnp.ConnectionOptions) => capnp.Connection
  >,
  Gives<
    capnp.Connection,
    AsyncDisposable & {
      [Symbol.asyncDispose]: () => Promise<void>;
      readonly closed: Promise<capnp.CapnpError>;
      readonly tables: capnp.TableSizes;
      bootstrap: <C>(type: capnp.InterfaceType<C, unknown>) => C;
      drain: () => Promise<void>;
      close: () => Promise<void>;
    }
  >,
  Takes<
    capnp.ConnectionOptions,
    { bootstrap?: capnp.Client; limits?: Partial<capnp.Limits>; keepAlive?: boolean }
  >,
  Gives<capnp.TableSizes, { questions: number; answers: number; imports: number; exports: number }>,
  Gives<
    typeof capnp.anyPointer,
    <const T extends capnp.Type>(type: T, value: capnp.Init<T>) => capnp.AnyPointer
  >,
  Gives<
    typeof capnp.decode,
    <Out>(
      type: capnp.StructType<Out, unknown>,
      message: Uint8Array,
      options?: capnp.DecodeOptions,
    ) => Out
  >,
  Takes<capnp.DecodeOptions, { limits?: Partial<capnp.Limits> }>,
  Gives<
    typeof capnp.decodeSparse,
    <In>(
      type: capnp.StructType<unknown, In>,
      message: Uint8Array,
      options?: capnp.DecodeOptions,
    ) => In
  >,
  Gives<
    typeof capnp.encode,
    <In>(type: capnp.StructType<unknown, In>, value: NoInfer<In>) => Uint8Array
  >,
  Gives<typeof capnp.pack, (message: Uint8Array) => Uint8Array>,
  Gives<typeof capnp.unpack, (packed: Uint8Array, limit?: number) => Uint8Array>,
  Gives<
    typeof capnp.CapnpError,
    new (
      kind: capnp.ExceptionKind,
      message: string,
      options?: capnp.BtcErrorOptions,
    ) => capnp.CapnpError
  >,
  Gives<
    capnp.CapnpError,
    capnp.BtcError & { readonly name: string; readonly kind: capnp.ExceptionKind }
  >,
  Gives<capnp.ExceptionKind, "failed" | "overloaded" | "disconnected" | "unimplemented">,
  Takes<capnp.ExceptionKind, "failed" | "overloaded" | "disconnected" | "unimplemented">,
  Gives<typeof capnp.fromJson, <In>(type: capnp.StructType<unknown, In>, json: unknown) => In>,
  Gives<
    typeof capnp.toJson,
    <In>(type: capnp.StructType<unknown, In>, value: NoInfer<In>) => unknown
  >,
  Gives<
    capnp.Limits,
    {
      messageSize: number;
      segments: number;
      nesting: number;
      traversal: number;
      questions: number;
      exports: number;
      concurrentCalls: number;
      writeQueue: number;
    }
  >,
  Gives<typeof capnp.cast, <C>(client: capnp.Client, type: capnp.InterfaceType<C, unknown>) => C>,
  Gives<
    typeof capnp.clientOf,
    <C, S>(type: capnp.InterfaceType<C, S>, capability: NoInfer<capnp.Capability<C, S>>) => C
  >,
  Gives<typeof capnp.dup, <C extends capnp.Client>(client: C) => C>,
  Gives<
    capnp.Promised<capnp.Client, object>,
    {
      client: capnp.Client;
      resolve: (capability: capnp.Capability<capnp.Client, object>) => void;
      reject: (error: unknown) => void;
    }
  >,
  Gives<typeof capnp.promised, <C, S>(type: capnp.InterfaceType<C, S>) => capnp.Promised<C, S>>,
  Gives<typeof capnp.whenBroken, (client: capnp.Client) => Promise<capnp.CapnpError>>,
  Gives<typeof capnp.whenResolved, (client: capnp.Client) => Promise<void>>,
  Gives<
    capnp.Pipeline<{ client: capnp.Client; size: number }>,
    [{ client: capnp.Client; size: number }] extends [capnp.Client]
      ? { client: capnp.Client; size: number }
      : {
        readonly [
          Key in keyof {
            client: capnp.Client;
            size: number;
          } as NonNullable<{ client: capnp.Client; size: number }[Key]> extends
            string | number | bigint | boolean | Uint8Array | readonly unknown[] | capnp.AnyPointer
            ? never
            : Key
        ]-?: capnp.Pipeline<NonNullable<{ client: capnp.Client; size: number }[Key]>>;
      }
  >,
  Gives<capnp.TailCall, { readonly isTailCall: true }>,
  Takes<capnp.Described<string, number>, { readonly types?: { out: string; in: number } }>,
  Gives<
    capnp.Field,
    {
      readonly name: string;
      readonly type: capnp.Type;
      readonly offset?: number;
      readonly tag?: number;
      readonly default?: boolean | number | bigint | string;
      readonly json?: { name?: string; flatten?: string; data?: "base64" | "hex" };
    }
  >,
  Takes<
    capnp.Field,
    {
      readonly name: string;
      readonly type: capnp.Type;
      readonly offset?: number;
      readonly tag?: number;
      readonly default?: boolean | number | bigint | string;
      readonly json?: { name?: string; flatten?: string; data?: "base64" | "hex" };
    }
  >,
  Takes<capnp.Held<capnp.Client>, { readonly [Key in keyof capnp.Client]: NonNullable<unknown> }>,
  Gives<
    capnp.Method,
    {
      readonly name: string;
      readonly interfaceId: bigint;
      readonly ordinal: number;
      readonly params: capnp.StructType;
      readonly results: capnp.StructType;
    }
  >,
  Gives<
    capnp.Primitives,
    {
      void: null;
      bool: boolean;
      int8: number;
      int16: number;
      int32: number;
      int64: bigint;
      uint8: number;
      uint16: number;
      uint32: number;
      uint64: bigint;
      float32: number;
      float64: number;
      text: string;
      data: Uint8Array;
      any: capnp.AnyPointer | null;
    }
  >,
  Gives<
    capnp.StructLayout,
    {
      readonly name: string;
      readonly words: number;
      readonly pointers: number;
      readonly union?: number;
      readonly discriminator?: { name?: string; valueName?: string };
    }
  >,
  Takes<
    capnp.StructLayout,
    {
      readonly name: string;
      readonly words: number;
      readonly pointers: number;
      readonly union?: number;
      readonly discriminator?: { name?: string; valueName?: string };
    }
  >,
  Takes<capnp.Address, { path: string } | { host?: string; port: number }>,
  Gives<
    typeof capnp.dial,
    (address: capnp.Address, options?: capnp.SocketOptions) => Promise<capnp.Connection>
  >,
  Gives<
    typeof capnp.listen,
    (address: capnp.Address, options?: capnp.ListenOptions) => Promise<capnp.Listener>
  >,
  Gives<
    capnp.Listener,
    AsyncDisposable & {
      readonly port: number;
      readonly connections: ReadonlySet<capnp.Connection>;
      close: () => Promise<void>;
    }
  >,
  Takes<
    capnp.ListenOptions,
    capnp.SocketOptions & { onConnection?: (connection: capnp.Connection) => void }
  >,
  Takes<
    capnp.SocketOptions,
    capnp.ConnectionOptions & capnp.FramingOptions & {
      wrap?: (transport: capnp.Transport) => capnp.Transport;
    }
  >,
  Gives<
    typeof capnp.traced,
    (
      transport: capnp.Transport,
      log: (line: string) => void,
      options?: capnp.TraceOptions,
    ) => capnp.Transport
  >,
  Takes<capnp.TraceOptions, { interfaces?: readonly capnp.InterfaceType[] }>,
  Takes<capnp.FramingOptions, { packed?: boolean; limits?: Partial<capnp.Limits> }>,
  Gives<typeof capnp.pipe, (options?: capnp.FramingOptions) => [capnp.Transport, capnp.Transport]>,
  Gives<
    typeof capnp.streamTransport,
    (
      streams: { readable: ReadableStream<Uint8Array>; writable: WritableStream<Uint8Array> },
      options?: capnp.FramingOptions,
    ) => capnp.Transport
  >,
  Gives<
    capnp.Transport,
    {
      send: (messages: Uint8Array[]) => Promise<void>;
      receive: () => Promise<Uint8Array[] | null>;
      close: () => void;
      keepAlive?: (alive: boolean) => void;
    }
  >,
  Takes<
    capnp.Transport,
    {
      send: (messages: Uint8Array[]) => Promise<void>;
      receive: () => Promise<Uint8Array[] | null>;
      close: () => void;
      keepAlive?: (alive: boolean) => void;
    }
  >,
  Gives<
    capnp.AnyPointer,
    Disposable & { as: <const T extends capnp.Type>(type: T) => capnp.Value<T> }
  >,
  Gives<
    typeof capnp.constant,
    <const T extends capnp.Type>(type: T, base64: string) => NonNullable<capnp.Value<T>>
  >,
  Takes<capnp.CallSettings, { signal?: AbortSignal }>,
  Gives<
    capnp.PendingCall<{ client: capnp.Client }>,
    Promise<{ client: capnp.Client }> & {
      readonly pipeline: capnp.Pipeline<{ client: capnp.Client }>;
    }
  >,
  Gives<
    capnp.CallContext,
    {
      readonly signal: AbortSignal;
      defer: <T extends Disposable>(resource: T) => T;
      tailCall: <C extends capnp.Client, Name extends keyof C & string>(
        client: C,
        method: Name,
        params?: C[Name] extends (params?: infer Params) => unknown ? Params : never,
      ) => capnp.TailCall;
    }
  >,
  Takes<
    capnp.Returned<{ client: capnp.Client }>,
    | { client: capnp.Client }
    | capnp.TailCall
    | void
    | PromiseLike<{ client: capnp.Client } | capnp.TailCall | void>
  >,
  Gives<typeof capnp.AnyCapability, capnp.InterfaceType<capnp.Client, never>>,
  Takes<
    capnp.Capability<capnp.Client, object>,
    capnp.Held<capnp.Client> | object | PromiseLike<capnp.Held<capnp.Client> | object>
  >,
  Gives<capnp.Client, Disposable & { readonly [Symbol.toStringTag]: string }>,
  Gives<
    typeof capnp.enumeration,
    <Name>(names: readonly string[], jsonNames?: readonly string[]) => capnp.EnumType<Name>
  >,
  Gives<
    capnp.EnumType<"a">,
    capnp.Described<"a", "a"> & {
      readonly kind: "enum";
      readonly names: readonly string[];
      readonly jsonNames: readonly string[];
    }
  >,
  Gives<
    typeof capnp.iface,
    <C, S>(
      name: string,
      id: bigint,
      methods: () => [name: string, params: capnp.StructType, results: capnp.StructType][],
      parents?: () => capnp.InterfaceType[],
    ) => capnp.InterfaceType<C, S>
  >,
  Takes<capnp.Init<"int64">, bigint | number>,
  Gives<
    capnp.InterfaceType<capnp.Client, object>,
    capnp.Described<capnp.Client | null, capnp.Capability<capnp.Client, object> | null> & {
      readonly kind: "interface";
      readonly name: string;
      readonly id: bigint;
      readonly methods: readonly capnp.Method[];
      readonly roles?: { client: capnp.Client; server: object };
    }
  >,
  Gives<
    typeof capnp.list,
    <const T extends capnp.Type>(element: T) => capnp.ListType<capnp.Value<T>, capnp.Init<T>>
  >,
  Gives<
    capnp.ListType<string, number>,
    capnp.Described<string[], readonly number[]> & {
      readonly kind: "list";
      readonly element: capnp.Type;
    }
  >,
  Gives<
    typeof capnp.struct,
    <Out, In>(layout: capnp.StructLayout, fields: () => capnp.Field[]) => capnp.StructType<Out, In>
  >,
  Gives<
    capnp.StructType<string, number>,
    capnp.StructLayout & capnp.Described<string | null, number | null> & {
      readonly kind: "struct";
      readonly fields: readonly capnp.Field[];
      readonly which: string;
    }
  >,
  Takes<
    capnp.Type,
    | keyof capnp.Primitives
    | capnp.ListType
    | capnp.EnumType
    | capnp.StructType
    | capnp.InterfaceType
  >,
  Gives<capnp.Value<"int64">, bigint>,
];

export type Testing = [
  Gives<
    testing.RegtestNode,
    AsyncDisposable & {
      [Symbol.asyncDispose]: () => Promise<void>;
      readonly datadir: string;
      readonly port: number;
      readonly client: btc.RpcClient;
      readonly url: string;
      readonly cookieFile: string;
      readonly socket: string;
      readonly options: { datadir: string; chain: "regtest"; url: string };
      readonly flags: string[];
      readonly pid: number;
      readonly exited: Promise<{ code: number; signal: string | null; stderr: string }>;
      mine: (count?: number, address?: string) => Promise<string[]>;
      fundedWallet: (name?: string) => Promise<btc.RpcClient>;
      stop: () => Promise<void>;
      kill: () => Promise<void>;
      restart: (args?: readonly string[]) => Promise<void>;
      close: () => Promise<void>;
    }
  >,
  Takes<
    testing.RegtestOptions,
    { binary?: string; args?: readonly string[]; ipc?: boolean; datadir?: string; port?: number }
  >,
  Gives<
    typeof testing.startRegtest,
    (options?: testing.RegtestOptions) => Promise<testing.RegtestNode>
  >,
];
