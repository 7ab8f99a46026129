/**
 * Internal members that a minifier cannot know to be internal. The build for bundlers renames them wherever they occur,
 * so none may be public, be a member of Node or of a package, or be used as a string. test/package/short-names.test.ts
 * checks that.
 */
export const INTERNAL_MEMBERS: readonly string[] = `
  acceptsUpTo activeAt addBuiltIn addError addLingering addViolation afterHandler beforeCommit beginBlock
  borrowsInput callListener canOpenLocal checkPriority closeConnections connectionLine contentRule decodeInto
  endBlock endResponse endsInBareLF enforceSettings expectedLength fieldLines flushSoon fromChecked gathersWrites
  hasControls hasLocalIds hasPartial hasPausedInput hasPriorities hasReceivedEnd hasReceivedHead hasRemote
  hasReplacedResponse hasSentEnd hasSentHead heapIndex isAnsweringError isBusy isCongested isContended
  isInFieldBlock isInputEnded isLastByChoice isLinked isLocalId isOver isPending isQueued isReadingBehind
  isReservedLocal isReservedRemote isResponseWatched isScheduled keepsAlive lastAcceptedId lastRemoteId lastTurnAt
  localCount maxLocal mustWait offersUpgrade onAccepted onBroken onContentAbandoned onContentConsumed onDataEnd
  onDataPiece onDataSent onDataStart onEndDelivered onEndReceived onEndSent onField onFieldBlock onHeadReceived
  onListenerThrew onOverhead onPromiseReceived onResponseProgress onShutdown onStreamError onStreamFailed
  onStreamOpened onStreamWasted onThrown onUnknownFrame onWindowUpdate onWriteProgress oversizeStatus queueEndStream
  receiveEndStream receiveHeaders receivePushPromise remoteCount replaceResponse requestFraming requestState
  resetAfterPing responseFailure responseFraming revokePersistence saysKeepAlive sendByteOfStatusLine sendHeaders
  sendInstead sendInterim sendLeadingZero sendPushPromise sendReset shutAfterBacklog shutdownOutput
  sizeOfStreamWindow startOf stateOfAbsent takeLocalId tolerateByName unsentLength useRemoteId wakeAt wantsChunks
  wantsPersistence wasNeededForFraming whenClosed whenHandlerDone whenWritten windowUpdate writeField writePiece
`
  .trim()
  .split(/\s+/);

/** With a dollar sign, so that they cannot clash with what users add to our objects. */
export const SHORT_NAMES = Object.fromEntries(INTERNAL_MEMBERS.map((name, index) => [name, `$${index.toString(36)}`]));
