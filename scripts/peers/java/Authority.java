import java.util.Set;

/** An entry of the directory. The parent is null at the top. */
record Authority(String id, Authority parent, Set<String> permissions) {
    boolean isOrIsBelow(Authority other) {
        return this == other || (parent != null && parent.isOrIsBelow(other));
    }

    boolean may(String permission) {
        return permissions.contains(permission);
    }
}
