# The classes that the loaded model can find.
string[] names
string phrase_problem  # why nothing else can be sought; empty if any phrase can
