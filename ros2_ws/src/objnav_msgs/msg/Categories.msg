# The classes that the loaded model can find.
string[] names
