/**
 * Internal members that a minifier cannot know to be internal. The build for bundlers renames them wherever they occur,
 * so none may be public, be a member of Node or of a package, or be used as a string. test/package/short-names.test.ts
 * checks that.
 */
export const INTERNAL_MEMBERS: readonly string[] = `
  acceptsUpTo activeAt addBuiltIn addError addField addLines addLingering addRenderer addViolation afterHandler
  alpnNames awaitsCompletion balance beforeCommit beginBlock beginRead borrowsInput callListener canOpenLocal
  checkPriority clearRenderers closeAll closeConnections closeIfBrief closeIfDrained closePort connectionLine
  contentLeft contentPieces contentRule decodeInto deleteByKey discardContent endBlock endRead endResponse
  endsInBareLF enforceSettings expectedLength fieldAt flushSoon forHosts fromChecked gathersWrites handOver hasBytes
  hasControls hasDemand hasExpect hasHead hasHost hasLocalIds hasMore hasMoreBeforeCutoff hasPartial hasPausedInput
  hasPriorities hasQueuedEnd hasReceived hasReceivedEnd hasReceivedHead hasRemote hasReplacedResponse hasSentEnd
  hasSentHead hasUpgrade headerCrc heapIndex ignoredResults infoAt initialChecksum innermost isAnsweringError
  isAwaited isBorrowing isBusy isCongested isConnection isContended isFatal isFull isGathered isHead isIdle
  isInFieldBlock isInputEnded isLastByChoice isLingering isLinked isLocalId isOver isPending isPseudoHeader isQueued
  isReadingBehind isReservedLocal isReservedRemote isResponseWatched isScheduled isWatched keepsAlive lastAcceptedId
  lastRemoteId lastTurnAt lingering localCount lowerCase markSent maxLocal mayLinger mayPersist memberStart mustWait
  nameAt nextOf noInput noteStatus offersUpgrade onAccepted onAnswer onBadRequest onBroken onClosed onClosing
  onContentAbandoned onContentConsumed onDataEnd onDataPiece onDataReceived onDataSent onDataStart onEndDelivered
  onEndReceived onEndSent onField onFieldBlock onFrameHeader onHalfClose onHeadReceived onIdleExpired onInputEnded
  onListenerThrew onListening onOpened onOverhead onParsed onPromiseReceived onReset onResponseProgress onSecure
  onSettingsAck onShutdown onStreamError onStreamFailed onStreamOpened onStreamWasted onThrown onTunnelOpened
  onUnknownFrame onWindowUpdate onWriteProgress outputFull outputWritten oversizeStatus owesContinue partOfHead
  promisedId queueEndStream receiveEndStream receiveHeaders receivePushPromise redispatch remoteCount replaceBy
  replaceResponse requestEnded requestFraming requestIdleTimeout requestState resetAfterPing responseEnded
  responseFailure responseFraming revokePersistence saysClose saysKeepAlive schedule sendByteOfStatusLine sendData
  sendEndStream sendHeaders sendInstead sendInterim sendLeadingZero sendPushPromise sendReset sendThrough sentAt
  shutAfterBacklog shutdownOutput singlesOut sizeOfStreamWindow startHeadTimeout startOf stateOfAbsent stopKeepAlive
  takeLatin1 takeLocalId takeTurn timeoutError toList toRequest toResponse toTrailers tolerate tolerateByName turnSize
  uint8 unsentLength useLingerTimeout useRemoteId useTls valueAt wakeAt wakeBy wantsChunks wantsPersistence
  wasNeededForFraming whenClosed whenHandlerDone whenReady whenWritten wholeHead windowUpdate writeField writePiece
  writeStatic writeTrailers writeUnindexed
`
  .trim()
  .split(/\s+/);

/** With a dollar sign, so that they cannot clash with what users add to our objects. */
export const SHORT_NAMES = Object.fromEntries(INTERNAL_MEMBERS.map((name, index) => [name, `$${index.toString(36)}`]));
