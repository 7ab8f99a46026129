/** In UTF-16 code units. Normalizing a run of combining marks takes quadratic time, and a client chooses the text. */
const MAX_NORMALIZED_LENGTH = 1024;

/**
 * A name or password in Unicode's composed form, since keyboards differ in how they spell an accented letter
 * (RFC 8265 section 4.2.2). Text past the limit was not typed by a person, and stays as it is.
 */
export function toComposedForm(text: string): string {
  return text.length > MAX_NORMALIZED_LENGTH ? text : text.normalize('NFC');
}
