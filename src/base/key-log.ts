/** The option of both sides. */
export interface KeyLogOption {
  /**
   * Gets the secrets of each TLS connection, a line at a time in the format of SSLKEYLOGFILE, as Wireshark reads it.
   * Whoever has these lines can decrypt the traffic.
   */
  keyLog?: ((line: Buffer) => void) | undefined;
}
