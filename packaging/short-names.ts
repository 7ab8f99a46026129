/**
 * Internal members that a minifier cannot know to be internal. The build for bundlers renames them wherever they occur,
 * so none may be public, be a member of Node or of a package, or be used as a string. test/package/short-names.test.ts
 * checks that.
 */
export const INTERNAL_MEMBERS: readonly string[] = `
  acceptsUpTo activeAt addBuiltIn addError addLingering addRenderer addViolation afterHandler beforeCommit
  beginBlock borrowsInput callListener canOpenLocal checkPriority clearRenderers closeConnections closeIfBrief
  closeIfDrained connectionLine contentLeft contentPieces contentRule decodeInto deleteByKey discardContent endBlock
  endResponse endsInBareLF enforceSettings expectedLength fieldLines flushSoon fromChecked gathersWrites hasControls
  hasLocalIds hasMoreBeforeCutoff hasPartial hasPausedInput hasPriorities hasQueuedEnd hasReceived hasReceivedEnd
  hasReceivedHead hasRemote hasReplacedResponse hasSentEnd hasSentHead hasUpgrade heapIndex ignoredResults
  isAnsweringError isBorrowing isBusy isCongested isContended isGathered isInFieldBlock isInputEnded isLastByChoice
  isLinked isLocalId isOver isPending isQueued isReadingBehind isReservedLocal isReservedRemote isResponseWatched
  isScheduled keepsAlive lastAcceptedId lastRemoteId lastTurnAt localCount maxLocal mayPersist mustWait noteStatus
  offersUpgrade onAccepted onBroken onContentAbandoned onContentConsumed onDataEnd onDataPiece onDataSent
  onDataStart onEndDelivered onEndReceived onEndSent onField onFieldBlock onFrameHeader onHalfClose onHeadReceived
  onIdleExpired onListenerThrew onListening onOverhead onPromiseReceived onResponseProgress onSettingsAck onShutdown
  onStreamError onStreamFailed onStreamOpened onStreamWasted onThrown onTunnelOpened onUnknownFrame onWindowUpdate
  onWriteProgress oversizeStatus owesContinue queueEndStream receiveEndStream receiveHeaders receivePushPromise
  remoteCount replaceResponse requestFraming requestState resetAfterPing responseFailure responseFraming
  revokePersistence saysKeepAlive sendByteOfStatusLine sendEndStream sendHeaders sendInstead sendInterim
  sendLeadingZero sendPushPromise sendReset sendThrough shutAfterBacklog shutdownOutput singlesOut
  sizeOfStreamWindow startOf stateOfAbsent stopKeepAlive takeLocalId toResponse toTrailers tolerateByName
  unsentLength useRemoteId wakeAt wantsChunks wantsPersistence wasNeededForFraming whenClosed whenHandlerDone
  whenWritten windowUpdate writeField writePiece writeStatic writeTrailers
`
  .trim()
  .split(/\s+/);

/** With a dollar sign, so that they cannot clash with what users add to our objects. */
export const SHORT_NAMES = Object.fromEntries(INTERNAL_MEMBERS.map((name, index) => [name, `$${index.toString(36)}`]));
