export type { LoginService, User } from './login-service.js';
export { type RealmFileOptions, realmFile } from './realm-file.js';
export { type HashPasswordOptions, hashPassword } from './scrypt.js';
