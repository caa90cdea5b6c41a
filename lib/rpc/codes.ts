/** The names of Core's error codes, to compare with the `code` of an `RpcError`. */
export enum RpcErrorCode {
  /** The request is not a JSON-RPC request. */
  InvalidRequest = -32600,
  /** The node has no such method. */
  MethodNotFound = -32601,
  /** The parameters are wrong; Core rarely uses this one. */
  InvalidParams = -32602,
  /** The node failed inside. */
  InternalError = -32603,
  /** The request is not JSON. */
  ParseError = -32700,
  /** Any other failure, a wrong count of arguments included. */
  MiscError = -1,
  /** Sent by old nodes only. */
  ForbiddenBySafeMode = -2,
  /** An argument has the wrong type, or is a bad amount. */
  TypeError = -3,
  /** Any other failure of a wallet. */
  WalletError = -4,
  /** A bad address or key, or an unknown block or transaction. */
  InvalidAddressOrKey = -5,
  /** The wallet cannot pay that much. */
  WalletInsufficientFunds = -6,
  /** The node ran out of memory. */
  OutOfMemory = -7,
  /** An argument is out of range, unknown or given twice. */
  InvalidParameter = -8,
  /** The node has no peers. */
  ClientNotConnected = -9,
  /** The node is still catching up. */
  ClientInInitialDownload = -10,
  /** The label is not allowed or not known. */
  WalletInvalidLabelName = -11,
  /** The wallet has no fresh key. */
  WalletKeypoolRanOut = -12,
  /** The wallet needs its passphrase first. */
  WalletUnlockNeeded = -13,
  /** The passphrase is wrong. */
  WalletPassphraseIncorrect = -14,
  /** The wallet is encrypted already, or is not. */
  WalletWrongEncState = -15,
  /** The wallet could not be encrypted. */
  WalletEncryptionFailed = -16,
  /** The wallet is not locked. */
  WalletAlreadyUnlocked = -17,
  /** The wallet does not exist or is not loaded. */
  WalletNotFound = -18,
  /** Several wallets are loaded, and the call names none. */
  WalletNotSpecified = -19,
  /** A database of the node failed. */
  DatabaseError = -20,
  /** A block, transaction or PSBT cannot be decoded. */
  DeserializationError = -22,
  /** The peer is on the list already. */
  ClientNodeAlreadyAdded = -23,
  /** The peer is not on the list. */
  ClientNodeNotAdded = -24,
  /** A block or transaction could not be submitted. */
  VerifyError = -25,
  /** Consensus or policy refuses a block or transaction. */
  VerifyRejected = -26,
  /** The transaction is confirmed already. */
  VerifyAlreadyInUtxoSet = -27,
  /** The node is starting, and did not run the call. */
  InWarmup = -28,
  /** The peer is not connected. */
  ClientNodeNotConnected = -29,
  /** The address or subnet is malformed. */
  ClientInvalidIpOrSubnet = -30,
  /** The node runs without networking. */
  ClientP2pDisabled = -31,
  /** The method needs `-deprecatedrpc`. */
  MethodDeprecated = -32,
  /** The node runs without a mempool. */
  ClientMempoolDisabled = -33,
  /** The node has no room for such a connection. */
  ClientNodeCapacityReached = -34,
  /** The wallet is loaded already. */
  WalletAlreadyLoaded = -35,
  /** A wallet has that name already. */
  WalletAlreadyExists = -36,
  /** A limit of the node was reached. */
  LimitExceeded = -37,
}
