//! Which column is the vector and which the id, and when that is a question.

use crate::*;

#[test]
fn metadata_is_never_taken_for_the_vectors() {
    for (name, text, expected) in [
        ("a.jsonl", r#"{"id": "a", "status_code": 200, "error": "quota"}"#, "one number a row"),
        ("a.csv", "0.5\n1.5\n2.5\n", "one number a row"),
        ("a.txt", "a 5\nb 7\n", "each line has one number"),
        ("a.csv", "id,year,pages,price\na,2020,7,1.5\n", "facts about the rows"),
        ("a.csv", "text_emb,image_emb\n[1],[2]\n", "all hold lists"),
        ("a.csv", "id,text,polarity,length\na,hello,0.5,5\n", "facts about the rows"),
        ("a.csv", "id,year,price\na,2020,1.5\n", "facts about the rows"),
        ("a.csv", "id,title,year,pages,price\na,x,2020,7,1.5\n", "facts about the rows"),
        ("a.jsonl", r#"{"id": "a", "bbox": [1, 2, 3, 4]}"#, "found no vectors"),
        ("a.jsonl", r#"{"id": "a", "v": [1, 2], "embedding": "AAAAPw=="}"#, "holds strings"),
        ("a.jsonl", r#"{"id": "a", "v": [1, 2], "embedding": null}"#, "holds nothing"),
        ("a.csv", "v,d0,d1,d2,d3\n\"[1,2]\",1,2,3,4\n", "could be column \"v\", or else"),
        ("a.csv", "a0,a1,a2,a3,b0,b1,b2,b3\n1,2,3,4,5,6,7,8\n", "\"a0..a3\", or else \"b0..b3\""),
    ] {
        assert_refused(name, text, expected);
        assert_refused(name, text, "--column");
    }
}

#[test]
fn a_lone_scalar_is_a_vector_if_it_is_named_or_is_a_query() {
    for chosen in [options(|options| options.column = Some("x".into())), Options::queries()] {
        assert_eq!(try_read("a.csv", "id,x\na,0.5\n", &chosen).unwrap().0.values, [0.5]);
    }
}

#[test]
fn the_vectors_are_found_beside_other_lists_and_names() {
    for text in [
        "id,bbox,embedding\na,\"[1,2,3,4]\",\"\"\"[0.5, 1.5]\"\"\"\n",
        "id,bbox,d0,d1\na,\"[1,2,3,4]\",0.5,1.5\n",
        "id,input_ids,embedding_model,v\na,\"[1,2,3]\",small,\"[0.5,1.5]\"\n",
        "id,city,lat,lon\na,Oslo,0.5,1.5\n",
        "height,weight\n0.5,1.5\n",
        "word,valence,arousal\ncalm,0.5,1.5\n",
        "id,kind,height,weight\na,oak,0.5,1.5\n",
        "logits,embedding\n[1 2 3 4 5 6 7 8.5],[0.5 1.5]\n",
    ] {
        assert_eq!(read("a.csv", text).0.values, [0.5, 1.5], "{text}");
    }
}

#[test]
fn two_columns_that_could_be_the_ids_are_a_question() {
    let table = |names: &str, second: &str| format!("{names},v\na,x,[1]\nb,{second},[2]\n");
    for names in ["doc_id,image_id", "id,_id", "uuid,key", "user_id,item_id"] {
        assert_refused("a.csv", table(names, "y"), "choose one with --id-column");
        assert_eq!(read("a.csv", table(names, "x")).0.ids, ids(["a", "b"]), "{names}");
        let optional = options(|options| options.optional_ids = true);
        assert_eq!(try_read("a.csv", table(names, "y"), &optional).unwrap().0.ids, None);
    }
    assert_eq!(read("a.csv", "doc,d0,d1\n7,1,2\n3,1,2\n5,1,2\n").0.ids, ids([7, 3, 5]));
    assert_eq!(read("a.csv", "year,d0,d1\n7,1,2\n3,1,2\n5,1,2\n").0.ids, None);
    for names in ["doc_id,id", "doc_id,uuid"] {
        assert_eq!(read("a.csv", table(names, "y")).0.ids, ids(["x", "y"]), "{names}");
    }
    assert_eq!(read("a.csv", "key,doc_id,v\na,a,[1]\nb,b,[2]\n").0.ids, ids(["a", "b"]));
}

#[test]
fn the_id_of_an_owner_is_the_rows_only_if_nothing_speaks_against_it() {
    let table = |names: &str, second: &str| format!("{names},v\na,x,[1]\n{second},[2]\n");
    for names in ["url,user_id", "user_id,text", "sku,authorId"] {
        assert_refused("a.csv", table(names, "b,y"), "only say whose each row is");
    }
    for (names, second, expected) in [
        ("user_id,name", "b,y", ["a", "b"]),
        ("doc_id,user_id", "b,y", ["a", "b"]),
        ("country,user_id", "a,y", ["x", "y"]),
    ] {
        assert_eq!(read("a.csv", table(names, second)).0.ids, ids(expected), "{names}");
    }
    let as_attribute = crate::attributes::wanting("user_id");
    let (batch, _) = try_read("a.csv", table("url,user_id", "b,y"), &as_attribute).unwrap();
    assert_eq!(batch.ids, ids(["a", "b"]));
}

#[test]
fn later_parts_keep_the_first_parts_choice_of_ids() {
    let first = b"doc_id,chunk_id,v\nd,a,[1]\nd,b,[2]\n";
    let parts = folder(&[("1.csv", first), ("2.csv", b"doc_id,chunk_id,v\ne,c,[3]\n")]);
    assert_eq!(read_path(parts.path(), &Options::default()).unwrap().0.ids, ids(["a", "b", "c"]));
}
